#include "gc/trace/snapshot.h"

#include <algorithm>

namespace kelpie::gc {

Snapshot::~Snapshot() {
  for (const std::atomic<Log*>& log : logs_) delete log.load();
}

void Snapshot::Run(Collection& collection) {
  collection.Phase("mark", [&] {
    Begin(collection);
    Mark(collection);
  });
  collection.Phase("weak references", [&] { ProcessWeakReferences(collection); });
}

Marker& Snapshot::Prepare(const Collection& collection, Marker::Loader loader) {
  marker_ = std::make_unique<Marker>(heap_, collection, std::move(loader));
  return *marker_;
}

void Snapshot::Begin(Collection& collection, Marker::Loader loader) {
  Prepare(collection, std::move(loader));
  Take(collection);
}

void Snapshot::BeginInPause(Collection& collection) {
  // Beforehand, as malloc can take far longer than the pause does.
  Prepare(collection);
  collection.Pause("pause: take snapshot", [&] { Take(collection); });
}

void Snapshot::StartTracing() {
  scope_ = marker_->scope();
  state_.store(State::kTracing);
}

void Snapshot::TakeBriefly(Collection& collection, const std::function<void()>& also) {
  era_ = heap_.arena().era() + 1;
  TakePartBriefly(collection, [&] {
    heap_.arena().set_era({era_, /*born_marked=*/true});
    for (const BufferedSpace* space : heap_.buffered_spaces()) heap_.AbandonBuffers(*space);
    also();
  });
  // That may count some that are newer than the snapshot, and are being initialised.
  immortal_count_ = heap_.immortal_space().count();
  collection.Checkpoint();
}

void Snapshot::TakePartBriefly(Collection& collection, const std::function<void()>& also) {
  StartTracing();
  immortal_count_ = 0;
  const uint64_t epoch = heap_.stacks().epoch() + 1;
  collection.PauseBriefly({.commit = [&] {
    heap_.SetFlags(marking_flag_ | guarding_flag_, true);
    heap_.stacks().Invalidate(epoch);
    also();
  }});
}

// Each step is complete in every mutator before the next begins in any. So no object is born marked
// while a store could go unseen, and none is born unmarked to a thread whose stack has been
// scanned.
void Snapshot::Take(Collection& collection) {
  StartTracing();
  heap_.SetFlags(marking_flag_ | guarding_flag_, true);
  collection.Checkpoint();

  immortal_count_ = heap_.immortal_space().count();
  heap_.BeginEra(collection, /*born_marked=*/true);
  era_ = heap_.arena().era();

  heap_.stacks().Invalidate();
  collection.Checkpoint();
}

void Snapshot::Mark(Collection& collection) {
  Trace();
  Finish(collection);
}

void Snapshot::Trace(const Interlude& interlude) {
  heap_.RefreshStacks();
  marker_->ShadeImmortals(immortal_count_);
  marker_->Drain(interlude);
}

void Snapshot::Finish(Collection& collection, const Interlude& interlude) {
  // Each round that fails to end it marks something more of a finite snapshot, so this ends.
  for (bool done = false; !done;) {
    if (marker_->has_work()) marker_->Drain(interlude);
    State ending = State::kEnding;
    state_.store(ending);
    collection.Checkpoint();
    for (const std::atomic<Log*>& log : logs_) {
      if (log.load() != nullptr) ShadeLogged(*log.load());
    }
    done = !marker_->has_work() && state_.compare_exchange_strong(ending, State::kDone);
  }
  heap_.SetFlags(marking_flag_, false);
  heap_.Verify(collection, "verify marks", {Verifier::Marks::kRequire, scope_});
}

std::vector<Ref> Snapshot::ProcessWeakReferences(Collection& collection, const Writer& write) {
  // A mutator may have read a referent just before it was cleared, and must not then find it
  // marked. After that none can reach what is being revived, so marking it needs no barrier.
  std::vector<Ref> cleared =
      marker_->ProcessWeakReferences(write, [&] { collection.Checkpoint(); });
  heap_.SetFlags(guarding_flag_, false);
  // All that can have been logged since marking ended is dead referents, as the program cleared
  // them.
  collection.Checkpoint();
  for (const std::atomic<Log*>& log : logs_) {
    if (log.load() != nullptr) log.load()->size.store(0);
  }
  marker_.reset();
  return cleared;
}

void Snapshot::KeepAlive(Mutator& mutator, Ref object) {
  if (!object || IsLive(object)) return;
  std::atomic<Log*>& mine = logs_[mutator.index];
  if (mine.load() == nullptr) mine.store(new Log());
  Log& log = *mine.load();
  const size_t size = log.size.load();
  // Both pair with the loads in ShadeLogged().
  log.objects[size].store(object, std::memory_order_release);
  log.size.store(size + 1, std::memory_order_release);
  if (size + 1 < log.objects.size()) return;
  ShadeLogged(log);
  log.size.store(0);
}

Ref Snapshot::FilterReferent(Mutator& mutator, Ref referent, Access::Op op) {
  if (!referent || !mutator.HasFlag(guarding_flag_) || IsLive(referent)) return referent;
  State seen = state_.load();
  if (op != Access::Op::kPeek && seen == State::kEnding)
    state_.compare_exchange_strong(seen, State::kTracing);
  // Once marking is over, an unmarked referent is dead even if it has not been cleared yet.
  if (seen == State::kDone) return IsLive(referent) ? referent : Ref();
  if (op != Access::Op::kPeek) KeepAlive(mutator, referent);
  return referent;
}

// An entry that the mutator overwrites meanwhile is one that it has given to the marker itself.
void Snapshot::ShadeLogged(const Log& log) {
  std::array<Ref, std::tuple_size_v<decltype(log.objects)>> objects;
  const size_t size = log.size.load();
  std::copy_n(log.objects.begin(), size, objects.begin());
  marker_->Shade(std::span<const Ref>(objects.data(), size));
}

}  // namespace kelpie::gc
