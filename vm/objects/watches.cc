#include "vm/objects/watches.h"

#include <algorithm>
#include <mutex>

#include "gc/heap/runtime_heap.h"
#include "vm/threads/block_scope.h"

namespace kelpie::vm {
namespace {

// A watch, its slot and the smallest object that is watched.
constexpr size_t kLeastBytesEach = 64;

uint32_t IdOffset(const gc::Shape& watch) { return watch.referent_offset + gc::kWordSize; }

}  // namespace

void Watches::Start(Thread& t, Class& ordinary, Class& of_keepers) {
  ordinary_ = &ordinary;
  of_keepers_ = &of_keepers;
  const size_t most =
      std::min<size_t>(t.vm().heap.options().max_bytes / kLeastBytesEach, INT32_MAX);
  chunks_.resize(most / kChunkSlots + 1);
  directory_ = NewImmortal(t, t.vm().basic_classes.ArrayOf(Kind::kRef),
                           static_cast<int32_t>(chunks_.size()));
}

// The lowest chunk with room is used first, so that the others can empty.
Watches::Id Watches::TakeSlot(Thread& t) {
  std::unique_lock guard(lock_);
  if (with_room_.empty()) {
    guard.unlock();
    auto chunk = std::make_unique<Chunk>();
    chunk->slots = NewArray(t, Kind::kRef, kChunkSlots);
    guard.lock();
    const size_t index = std::ranges::find_if(chunks_, std::logical_not()) - chunks_.begin();
    if (index == chunks_.size()) Raise(kOutOfMemory, "Too many interned strings and class loaders");
    for (size_t slot = kChunkSlots; slot-- > 0;) chunk->free.push_back(index * kChunkSlots + slot);
    SetElement(t, Handle(&directory_), index, chunk->slots);
    chunks_[index] = std::move(chunk);
    with_room_.insert(index);
  }
  std::vector<Id>& free = chunks_[*with_room_.begin()]->free;
  const Id id = free.back();
  free.pop_back();
  if (free.empty()) with_room_.erase(with_room_.begin());
  return id;
}

void Watches::ReleaseSlot(Thread& t, Id id) {
  const size_t index = id / kChunkSlots;
  Chunk& chunk = ChunkOf(id);
  SetElement(t, Handle(&chunk.slots), id % kChunkSlots, Ref());
  std::unique_ptr<Chunk> emptied;  // Freed once the lock has been released.
  const std::scoped_lock guard(lock_);
  chunk.free.push_back(id);
  with_room_.insert(index);
  if (chunk.free.size() < kChunkSlots) return;
  with_room_.erase(index);
  SetElement(t, Handle(&directory_), index, Ref());
  emptied = std::move(chunks_[index]);
}

Watches::Id Watches::Add(Thread& t, Handle object, Action action, bool is_keeper) {
  const BlockScope outside(t, nullptr);
  Class& klass = is_keeper ? *of_keepers_ : *ordinary_;
  const Local watch(t, NewObject(t, klass));
  const Id id = TakeSlot(t);
  StoreBits(t, *watch, IdOffset(klass), Kind::kInt, id);
  StoreBits(t, *watch, klass.referent_offset, Kind::kRef, (*object).address());
  Chunk& chunk = ChunkOf(id);
  chunk.actions[id % kChunkSlots] = action;
  SetElement(t, Handle(&chunk.slots), id % kChunkSlots, *watch);
  return id;
}

Ref Watches::Get(Thread& t, Id id) const {
  const BlockScope outside(t, nullptr);
  return LoadReferent(t, GetElement(t, ChunkOf(id).slots, id % kChunkSlots), gc::Access::Op::kLoad);
}

bool Watches::NoteCleared(Ref reference) {
  const gc::Shape& shape = reference.shape();
  if (&shape != ordinary_ && &shape != of_keepers_) return false;
  const std::scoped_lock guard(lock_);
  cleared_.push_back(*gc::At<Id>(reference.address() + IdOffset(shape)));
  has_cleared_.store(true);
  return true;
}

void Watches::Fire(Thread& t) {
  const BlockScope outside(t, nullptr);
  while (has_cleared()) {
    std::unique_lock guard(lock_);
    if (cleared_.empty()) return;
    const Id id = cleared_.front();
    cleared_.pop_front();
    has_cleared_.store(!cleared_.empty());
    guard.unlock();
    const Action action = ChunkOf(id).actions[id % kChunkSlots];
    action.function(t, action.data, id);
    ReleaseSlot(t, id);
    ++fired_;
    t.Poll();
  }
}

}  // namespace kelpie::vm
