// An atomic block as a software transaction.
//
// It logs the version of each object that it reads, and keeps its writes in a buffer. To commit, it
// locks what it has written, checks that what it has read is unchanged, and writes the buffer back.
//
// All that it has read held together at one reading of a clock. Versions are never below the clock
// of their writing, so on meeting a later one it checks its log afresh, and is doomed at once on a
// conflict.
#pragma once

#include <vector>

#include "gc/model/atomic_block.h"
#include "plans/stm/record.h"

namespace kelpie::plans::stm {

// What all blocks share.
struct Memory {
  // Does a write of a reference to a locked object, with the collector's barriers.
  std::function<uint64_t(gc::Mutator&, const gc::Access&)> put_reference;
  std::atomic<uint64_t>& commits;
  std::atomic<uint64_t>& rollbacks;
  alignas(gc::kCacheLine) std::atomic<uint64_t> clock = 0;
  std::atomic<uint64_t> last_id = 0;
};

class Block final : public gc::AtomicBlock, gc::NonCopyable {
 public:
  explicit Block(Memory& memory) : memory_(memory), as_of_(++memory.clock) {}
  ~Block() override { ++(committed_ ? memory_.commits : memory_.rollbacks); }

  // Does any access to a field or element, as Access::Perform() would.
  uint64_t Perform(gc::Mutator& mutator, const gc::Access& access);

  bool Commit(gc::Mutator& mutator) override;
  void VisitRoots(const gc::RootVisitor& visit) override;

 private:
  struct Read {
    gc::Ref object;
    uint64_t version;
  };
  // A reference, or some bytes of an aligned word. At offset zero, it stands for the object's lock.
  struct Write {
    gc::Ref object;
    size_t offset;
    uint64_t bits = 0;
    uint64_t mask = 0;
    bool is_reference = false;
  };

  uint64_t Load(gc::Mutator& mutator, gc::Ref object, size_t offset, size_t width);
  void Store(gc::Ref object, size_t offset, size_t width, uint64_t bits);
  // These two are for what one Write can hold.
  uint64_t LoadWhole(gc::Mutator& mutator, gc::Ref object, size_t offset, bool is_reference);
  void StoreWhole(const Write& more);
  void LogRead(gc::Mutator& mutator, const Record& record);
  // Null if there is none.
  Write* Find(const Record& record, size_t offset, bool is_reference);
  Write& FindOrAdd(const Record& record, size_t offset, bool is_reference);
  bool LockWritten(std::vector<Record>& locked);
  bool ReadsHold(bool committing);

  Memory& memory_;
  uint64_t as_of_;
  bool committed_ = false;
  std::vector<Read> reads_;
  size_t tidy_at_ = 64;  // The length at which repeated reads are next dropped.
  std::vector<Write> writes_;
  std::unordered_multimap<uint64_t, size_t> index_;  // Into writes_, by id and offset.
};

}  // namespace kelpie::plans::stm
