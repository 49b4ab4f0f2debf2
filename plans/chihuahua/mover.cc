#include "plans/chihuahua/mover.h"

#include "plans/chihuahua/forwarding_word.h"

namespace kelpie::plans::chihuahua {
namespace {

using gc::Replication;

// An object that has spoilt this many batches is a straggler.
constexpr unsigned kBatchesTried = 3;
constexpr size_t kBytesInAPause = 32 * gc::kKiB;

}  // namespace

Mover::Mover(gc::Heap& heap, Replication& replication, gc::MovingSpace& space, MoveCounts& counts,
             unsigned worker)
    : heap_(heap),
      replication_(replication),
      counts_(counts),
      worker_(worker),
      retries_(heap.Tuning("retries")),
      batch_limit_(heap.Tuning("handshake-bytes")),
      to_(space) {}

void Mover::MoveRegion(const gc::Region& region) {
  const bool transactions = heap_.transactions().available();
  size_t objects = 0;
  heap_.arena().marks().ForEachMarked(region.range(), [&](gc::Ref object) {
    // To-space is reserved first, as finding more would abort a transaction every time.
    const Move move = {object, gc::Ref(to_.Allocate(object.size())), object.size()};
    Replication::WordOf(move.to).store(0, std::memory_order_relaxed);  // Forwarding publishes it.
    ++objects;
    if (transactions && MoveByTransaction(move))
      return replication_.Copied(move.bytes, /*concurrently=*/true);
    if (transactions) ++heap_.stats().fallbacks;
    batch_.push_back(move);
    batch_bytes_ += move.bytes;
  });
  counts_.objects += objects;
  if (batch_bytes_ >= batch_limit_) MoveBatch();
}

bool Mover::MoveByTransaction(const Move& move) {
  const std::atomic_ref<uint64_t> word = Replication::WordOf(move.from);
  // Marking has read the old copy, but the new one's pages may never have been touched.
  const gc::Address end = move.to.address() + move.bytes;
  gc::Reservation::Touch({gc::AlignUp(move.to.address(), gc::kPageSize), end});
  for (uint64_t tries = 0; tries <= retries_; ++tries) {
    const uint32_t status = heap_.transactions().Try(worker_, [&] {
      if (word.load() != 0) gc::XAbort<gc::Reason::kLockHeld>();
      Replication::CopyBody(move.to, move.from, move.bytes);
      word.store(Replication::Forwarded(move.to),
                 std::memory_order_relaxed);  // The commit orders it.
    });
    if (status == gc::kStarted) {
      if (tries == 0) ++counts_.first_try_commits;
      return true;
    }
    if (tries > 0 && gc::CauseOf(status) == gc::AbortCause::kCapacity) break;
    gc::host().Relax(tries);
  }
  return false;
}

void Mover::MoveBatch() {
  for (const Move& move : batch_) Replication::WordOf(move.from) |= kForwarding;
  // Any writer that did not see the flag has finished after this.
  heap_.handshake().Visit();
  ++counts_.handshakes;

  size_t moved = 0;
  std::erase_if(batch_, [&](Move& move) {
    Replication::CopyBody(move.to, move.from, move.bytes);
    gc::host().Step();
    gc::host().Point("copied", move.bytes);
    uint64_t unwritten = kForwarding;
    if (Replication::WordOf(move.from).compare_exchange_strong(unwritten,
                                                               Replication::Forwarded(move.to))) {
      moved += move.bytes;
      return true;
    }
    if (++move.failures == kBatchesTried) stragglers_.push_back(move);
    return move.failures == kBatchesTried;
  });
  batch_bytes_ = 0;
  replication_.Copied(moved, /*concurrently=*/true);
  heap_.driver().NoteProgress();
}

void Mover::EmptyBatch() {
  while (!batch_.empty()) MoveBatch();
}

void Mover::MoveStragglers(gc::Collection& collection) {
  counts_.moved_in_pauses += stragglers_.size();
  while (!stragglers_.empty()) {
    collection.Pause([&] {
      for (size_t bytes = 0; bytes < kBytesInAPause && !stragglers_.empty();
           stragglers_.pop_back()) {
        const Move& move = stragglers_.back();
        Replication::CopyBody(move.to, move.from, move.bytes);
        Replication::WordOf(move.from).store(Replication::Forwarded(move.to));
        replication_.Copied(move.bytes, /*concurrently=*/false);
        bytes += move.bytes;
      }
    });
  }
}

}  // namespace kelpie::plans::chihuahua
