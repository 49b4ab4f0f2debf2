#include "vm/objects/binding.h"

namespace kelpie::vm {

void JavaBinding::AwaitCleared(Thread& t) {
  do {
    waiters_.Await(t, [&] { return HasCleared(t) || watches.has_cleared(); });
    watches.Fire(t);
  } while (!HasCleared(t));
}

void JavaBinding::Enqueue(std::span<const Ref> cleared, const gc::Writer& write) {
  std::vector<Ref> references;
  std::ranges::copy_if(cleared, std::back_inserter(references),
                       [this](Ref reference) { return !watches.NoteCleared(reference); });
  if (!references.empty()) AddToPendingList(references, write);
  waiters_.WakeAll();
}

void JavaBinding::AddToPendingList(std::span<const Ref> references, const gc::Writer& write) const {
  static constinit KnownField<Ref> discovered("discovered");
  const uint32_t offset = discovered.OffsetIn(references[0]);
  const auto link = [&](Ref from, Ref to) {
    write(gc::Access::To(from, from.SlotAt(offset), gc::Access::Op::kStore, to));
  };
  for (size_t i = 1; i < references.size(); ++i) link(references[i - 1], references[i]);
  auto swap = gc::Access::To(cleared_.base, cleared_.base.SlotAt(cleared_.offset),
                             gc::Access::Op::kCompareExchange, references[0]);
  swap.is_volatile = true;
  // The list's head is learnt only from the swap, since a plain load would miss a read barrier.
  for (;;) {
    link(references.back(), Ref(swap.expected));
    const uint64_t head = write(swap);
    if (std::exchange(swap.expected, head) == head) return;
  }
}

bool JavaBinding::IsShape(gc::Address address) const {
  const gc::Range low = gc::LowMemoryInUse();
  return address % alignof(Class) == 0 && low.Contains(address) &&
         low.Contains(address + sizeof(Class) - 1) &&
         gc::At<Class>(address)->self == gc::At<Class>(address);
}

std::string JavaBinding::TypeName(const gc::Shape& shape) const {
  const auto& klass = static_cast<const Class&>(shape);
  return klass.statics_of != nullptr ? "statics of " + klass.statics_of->JavaName()
                                     : SourceType(klass.Descriptor());
}

std::string JavaBinding::FieldName(const gc::Shape& shape, size_t offset) const {
  if (shape.is_array())
    return fmt::format("element {}", (offset - shape.fixed_size) / shape.element_size);
  const auto& klass = static_cast<const Class&>(shape);
  const bool is_static = klass.statics_of != nullptr;
  for (const Class* holder = is_static ? klass.statics_of : &klass; holder != nullptr;
       holder = holder->super) {
    for (const Field& field : holder->fields) {
      if (field.offset == offset && field.is_static() == is_static)
        return fmt::format("field {}", field.name());
    }
  }
  return fmt::format("offset {}", offset);
}

}  // namespace kelpie::vm
