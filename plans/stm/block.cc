#include "plans/stm/block.h"

#include <algorithm>

namespace kelpie::plans::stm {
namespace {

using gc::Ref;
using gc::Replication;
using Op = gc::Access::Op;

// A committing block waits only so long for a lock, as the holder may be waiting for one of its
// own.
constexpr unsigned kLockPatience = 32;

uint64_t MaskFor(size_t width) { return ~uint64_t{0} >> (64 - 8 * width); }
// A narrow reference may share its word with other fields.
uint64_t KeyFor(const Record& record, size_t offset, bool is_reference) {
  return (offset + (is_reference ? 1 : 0)) * Record::kIds + record.id();
}

// Leaves alone a half that it does not change, as the collector may be updating a reference there.
void StoreMasked(gc::Address word, uint64_t bits, uint64_t mask) {
  const uint64_t merged = (gc::LoadWord(word) & ~mask) | bits;
  const size_t skipped = static_cast<uint32_t>(mask) == 0 ? gc::kNarrowSize : 0;
  const bool is_half = skipped != 0 || mask <= UINT32_MAX;
  gc::Access{.slot = word + skipped,
             .value = merged >> 8 * skipped,
             .op = Op::kStore,
             .width = static_cast<uint8_t>(is_half ? gc::kNarrowSize : gc::kWordSize)}
      .Perform();
}

}  // namespace

uint64_t Block::Perform(gc::Mutator& mutator, const gc::Access& access) {
  const Ref object = access.object;
  const size_t offset = access.offset();
  const uint64_t old = access.op == Op::kStore ? 0
                       : access.is_reference   ? LoadWhole(mutator, object, offset, true)
                                               : Load(mutator, object, offset, access.width);
  if (access.op == Op::kLoad || access.op == Op::kPeek) return old;

  const bool goes_ahead = access.op != Op::kCompareExchange ||
                          (access.is_reference ? Replication::Same(Ref(old), Ref(access.expected))
                                               : old == (access.expected & MaskFor(access.width)));
  if (!goes_ahead) return old;
  access.is_reference ? StoreWhole({object, offset, access.value, ~uint64_t{0}, true})
                      : Store(object, offset, access.width, access.value);
  return old;
}

uint64_t Block::Load(gc::Mutator& mutator, Ref object, size_t offset, size_t width) {
  const size_t skipped = offset % gc::kWordSize;
  if (const size_t fits = gc::kWordSize - skipped; width > fits) {
    return Load(mutator, object, offset, fits) | Load(mutator, object, offset + fits, width - fits)
                                                     << 8 * fits;
  }
  return LoadWhole(mutator, object, offset - skipped, false) >> 8 * skipped & MaskFor(width);
}

uint64_t Block::LoadWhole(gc::Mutator& mutator, Ref object, size_t offset, bool is_reference) {
  for (;;) {
    const Record record = Record::AwaitUnlocked(object);
    const gc::Address at = record.object.address() + offset;
    const uint64_t bits = is_reference ? gc::Slot(at).Load().address() : gc::LoadWord(at);
    if (!record.IsUnchanged()) continue;
    LogRead(mutator, record);
    const Write* write = Find(record, offset, is_reference);
    return write != nullptr ? (bits & ~write->mask) | write->bits : bits;
  }
}

void Block::Store(Ref object, size_t offset, size_t width, uint64_t bits) {
  const size_t skipped = offset % gc::kWordSize;
  if (const size_t fits = gc::kWordSize - skipped; width > fits) {
    Store(object, offset, fits, bits);
    return Store(object, offset + fits, width - fits, bits >> 8 * fits);
  }
  StoreWhole({object, offset - skipped, bits << 8 * skipped, MaskFor(width) << 8 * skipped});
}

void Block::StoreWhole(const Write& more) {
  Record record = Record::AwaitUnlocked(more.object);
  for (; record.id() == 0; record = Record::AwaitUnlocked(more.object)) {
    record.TryReplace(record.bits | (1 + memory_.last_id++ % (Record::kIds - 1))
                                        << Record::kIdShift);
  }
  FindOrAdd(record, 0, false);
  Write& write = FindOrAdd(record, more.offset, more.is_reference);
  write.bits = (write.bits & ~more.mask) | (more.bits & more.mask);
  write.mask |= more.mask;
}

void Block::LogRead(gc::Mutator& mutator, const Record& record) {
  const uint64_t version = record.version();
  if (doomed() || (!reads_.empty() && reads_.back().object == record.object &&
                   reads_.back().version == version))
    return;
  reads_.push_back({record.object, version});
  if (reads_.size() == tidy_at_) {
    const auto key = [](const Read& read) {
      return std::pair(read.object.address(), read.version);
    };
    std::ranges::sort(reads_, {}, key);
    reads_.erase(std::ranges::unique(reads_, {}, key).begin(), reads_.end());
    tidy_at_ = std::max(tidy_at_, 2 * reads_.size());
  }
  if (version <= as_of_) return;
  // A busy object's version runs ahead of the clock. Overshooting keeps the checks from being many.
  as_of_ = memory_.clock += 1 + (version - std::min(version, memory_.clock.load())) + reads_.size();
  if (!ReadsHold(/*committing=*/false)) Doom(mutator);
}

Block::Write* Block::Find(const Record& record, size_t offset, bool is_reference) {
  if (record.id() == 0) return nullptr;
  for (auto [entry, end] = index_.equal_range(KeyFor(record, offset, is_reference)); entry != end;
       ++entry) {
    if (Replication::Same(writes_[entry->second].object, record.object))
      return &writes_[entry->second];
  }
  return nullptr;
}

Block::Write& Block::FindOrAdd(const Record& record, size_t offset, bool is_reference) {
  if (Write* write = Find(record, offset, is_reference)) return *write;
  index_.emplace(KeyFor(record, offset, is_reference), writes_.size());
  return writes_.emplace_back(Write{record.object, offset, 0, 0, is_reference});
}

bool Block::ReadsHold(bool committing) {
  return std::ranges::all_of(reads_, [&](const Read& read) {
    const Record record =
        committing ? Record::Peek(read.object) : Record::AwaitUnlocked(read.object);
    return record.version() == read.version &&
           (!record.locked() || Find(record, 0, false) != nullptr);
  });
}

bool Block::LockWritten(std::vector<Record>& locked) {
  for (const Write& write : writes_) {
    for (unsigned round = 0; write.offset == 0; gc::host().Relax(round++)) {
      const Record record = Record::Peek(write.object);
      if (!record.locked() && record.TryReplace(record.bits | Record::kLocked)) {
        locked.push_back(record);
        break;
      }
      if (round == kLockPatience) return false;
    }
  }
  return true;
}

bool Block::Commit(gc::Mutator& mutator) {
  gc::host().Point("committing");
  std::vector<Record> locked;
  committed_ = writes_.empty() || (LockWritten(locked) && ReadsHold(/*committing=*/true));
  if (!committed_) {
    for (const Record& record : locked) record.Unlock();
    return false;
  }
  for (const Write& write : writes_) {
    if (write.offset == 0) continue;
    const Ref object = Replication::Current(write.object);
    const gc::Slot slot = object.SlotAt(write.offset);
    if (write.is_reference) {
      memory_.put_reference(mutator, gc::Access::To(object, slot, Op::kStore, Ref(write.bits)));
    } else {
      StoreMasked(slot.address(), write.bits, write.mask);
    }
    gc::host().Step();
  }
  const uint64_t clock = memory_.clock.load();
  for (const Record& record : locked) record.UnlockAfter(clock);
  return true;
}

void Block::VisitRoots(const gc::RootVisitor& visit) {
  for (Read& read : reads_) visit(gc::Slot(&read.object));
  for (Write& write : writes_) {
    visit(gc::Slot(&write.object));
    if (write.is_reference) visit(gc::Slot(gc::AddressOf(&write.bits)));
  }
}

}  // namespace kelpie::plans::stm
