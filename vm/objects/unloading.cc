#include "vm/objects/unloading.h"

#include <algorithm>

#include "gc/heap/runtime_heap.h"
#include "vm/objects/watches.h"
#include "vm/threads/block_scope.h"

namespace kelpie::vm {
namespace {

// A keeper is the head of a list of pinned pairs. Each has a value, and then the next.
constexpr size_t kValue = 0;
constexpr size_t kNext = 1;

Cell CellOf(Ref pair, size_t index) {
  return {pair, static_cast<uint32_t>(ElementOffset(pair, index))};
}

Ref NewPair(Thread& t) { return NewPinned(t, t.vm().basic_classes.ArrayOf(Kind::kRef), 2); }

// Suspended, since a group can be large, and freeing code takes the compiler's lock.
void Unload(Thread& t, void* group, Watches::Id /*id*/) {
  {
    const gc::Suspension suspended(t.vm().heap, t);
    gc::host().Point("unloading");
    delete static_cast<ClassGroup*>(group);
  }
  t.vm().unloading.NoteGrowth(t);
}

}  // namespace

ClassGroup& Unloading::NewGroup(Thread& t, Handle loader) {
  const Local keeper(t, NewPair(t));
  Store(t, CellOf(*keeper, kValue), *loader);
  auto group = std::make_unique<ClassGroup>(*keeper);
  t.vm().watches.Add(t, keeper, {Unload, group.get()}, /*is_keeper=*/true);
  return *group.release();
}

Cell Unloading::LoaderCellOf(const ClassGroup& group) { return CellOf(group.keeper(), kValue); }

Ref Unloading::NewPart(Thread& t, ClassGroup& group, Class& klass, int32_t length) {
  if (!group.is_mortal()) return NewImmortal(t, klass, length);
  const Local part(t, NewPinned(t, klass, length));
  NewCell(t, group, part);
  return *part;
}

Cell Unloading::NewCell(Thread& t, ClassGroup& group, Kind kind) {
  if (!group.is_mortal() || kind != Kind::kRef) {
    Class& array_class = t.vm().basic_classes.ArrayOf(kind);
    return {NewPart(t, group, array_class, 1), array_class.fixed_size};
  }
  const BlockScope outside(t, nullptr);
  const Ref pair = NewPair(t);
  Store(t, CellOf(pair, kNext), Exchange(t, CellOf(group.keeper(), kNext), pair));
  return CellOf(pair, kValue);
}

Cell Unloading::NewCell(Thread& t, ClassGroup& group, Handle value) {
  const BlockScope outside(t, nullptr);
  const Cell cell = NewCell(t, group, Kind::kRef);
  Store(t, cell, *value);
  return cell;
}

void Unloading::Depend(Thread& t, ClassGroup& group, const Class& needed) {
  if (needed.group != &group && needed.group->is_mortal())
    NewCell(t, group, Local(t, needed.group->keeper()));
}

// Each request follows a doubling, so they cost little in a program whose classes all stay.
void Unloading::NoteGrowth(Thread& t) {
  const size_t bytes = ClassGroup::mortal_bytes();
  const size_t least = least_since_request_.load();
  const bool grown = bytes > least + std::max(least, kLeastGrowth);
  if (grown || bytes < least) least_since_request_.store(bytes);
  gc::RuntimeHeap& heap = t.vm().heap;
  if (grown && heap.plan_info().collects) heap.RequestForRuntime();
}

}  // namespace kelpie::vm
