#include "vm/execution/known_objects.h"

#include "gc/heap/runtime_heap.h"
#include "vm/classes/classes.h"
#include "vm/classes/mirrors.h"
#include "vm/objects/unloading.h"

namespace kelpie::vm {

// A Local is quickest to remove when it is the newest.
KnownObjects::~KnownObjects() {
  while (!entries_.empty()) entries_.pop_back();
}

KnownObjects::Entry& KnownObjects::EntryFor(Ref object) {
  Class& klass = Class::Of(object);
  for (Entry& entry : entries_) {
    if (entry.klass == &klass && SameObject(t_, *entry.root, object)) return entry;
  }
  Entry& entry = entries_.emplace_back(t_, object);
  entry.klass = &klass;
  if (klass.is_array()) entry.length = LengthOf(object);
  if (&klass == &t_.vm().classes.class_class()) entry.mirrored = &ClassOfMirror(t_, object);
  return entry;
}

jit::KnownObject& KnownObjects::Know(Ref object) {
  Entry*& entry = unmoving_[object.address()];
  if (entry == nullptr) {
    const gc::Resumption running(t_.vm().heap, t_);
    entry = &EntryFor(object);
  }
  return *entry;
}

uint64_t KnownObjects::Load(const jit::KnownObject& object, size_t offset, Kind kind) {
  const gc::Resumption running(t_.vm().heap, t_);
  const uint64_t bits = LoadBits(t_, *static_cast<const Entry&>(object).root, offset, kind);
  if (kind != Kind::kRef || bits == 0) return bits;
  return gc::AddressOf(static_cast<jit::KnownObject*>(&EntryFor(Ref(bits))));
}

Ref KnownObjects::MakeTable(ClassGroup& group, std::span<jit::KnownObject* const> objects) {
  const gc::Resumption running(t_.vm().heap, t_);
  const Local table(t_, Unloading::NewPart(t_, group, t_.vm().classes.ArrayOf(Kind::kRef),
                                           static_cast<int32_t>(objects.size())));
  for (size_t i = 0; i < objects.size(); ++i)
    SetElement(t_, table, i, *static_cast<const Entry*>(objects[i])->root);
  return *table;
}

}  // namespace kelpie::vm
