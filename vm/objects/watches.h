// Lets the VM's own tables refer to objects without keeping them alive, and tidy up after them.
//
// A watch is a phantom reference of the VM's own. It is held in a chunk of slots, which is itself
// dropped when it is empty, so nothing is left of a watch once it has fired.
#pragma once

#include <array>
#include <atomic>
#include <deque>
#include <memory>
#include <set>
#include <vector>

#include "gc/base/sync.h"
#include "vm/objects/objects.h"

namespace kelpie::vm {

class Watches {
 public:
  using Id = uint32_t;
  // Called once, by a running thread, when the object has died. It must not allocate.
  struct Action {
    void (*function)(Thread&, void* data, Id) = nullptr;
    void* data = nullptr;
  };

  // Takes the classes of watches, which are weak, and of keepers' watches, which are not.
  void Start(Thread& t, Class& ordinary, Class& of_keepers);

  // A keeper's watch fires only once no collector will read the shapes that it keeps.
  Id Add(Thread& t, Handle object, Action action, bool is_keeper = false);
  // Null if the object has died. `id` is good until its action has been called.
  Ref Get(Thread& t, Id id) const;

  // For the collector: if `reference` is a watch, notes that it has been cleared and returns true.
  bool NoteCleared(Ref reference);
  bool has_cleared() const { return has_cleared_.load(); }

  // Calls the actions that are due. Any object may move.
  void Fire(Thread& t);
  uint64_t fired() const { return fired_.load(); }

 private:
  // Enough that a chunk is a large object, and so never moves.
  static constexpr size_t kChunkSlots = 2 * gc::kMaxSmallObject / gc::kNarrowSize;

  struct Chunk {
    Ref slots;
    std::array<Action, kChunkSlots> actions;
    std::vector<Id> free;
  };

  Id TakeSlot(Thread& t);
  void ReleaseSlot(Thread& t, Id id);
  Chunk& ChunkOf(Id id) const { return *chunks_[id / kChunkSlots]; }

  Class* ordinary_ = nullptr;
  Class* of_keepers_ = nullptr;
  Ref directory_;  // An immortal array of the chunks' slots.
  gc::SpinLock lock_;
  std::vector<std::unique_ptr<Chunk>> chunks_;  // As long as the directory.
  std::set<size_t> with_room_;
  std::deque<Id> cleared_;
  std::atomic<bool> has_cleared_ = false;
  std::atomic<uint64_t> fired_ = 0;
};

}  // namespace kelpie::vm
