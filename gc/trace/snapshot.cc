#include "gc/trace/snapshot.h"

namespace kelpie::gc {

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
  heap_.SetFlags(marking_flag_ | guarding_flag_, true);
}

void Snapshot::TakePart() {
  StartTracing();
  immortal_count_ = 0;
  heap_.stacks().Invalidate();
}

// Each step is complete in every mutator before the next begins in any. So no object is born marked
// while a store could go unseen, and none is born unmarked to a thread whose stack has been
// scanned.
void Snapshot::Take(Collection& collection) {
  StartTracing();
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
    collection.Checkpoint([this](Mutator& mutator) { Flush(mutator); });
    done = !marker_->has_work() && state_.compare_exchange_strong(ending, State::kDone);
  }
  heap_.SetFlags(marking_flag_, false);
  heap_.Verify(collection, "verify marks", {Verifier::Marks::kRequire, scope_});
}

std::vector<Ref> Snapshot::ProcessWeakReferences(Collection& collection, const Writer& write) {
  std::vector<Ref> cleared = marker_->ProcessWeakReferences(write);
  heap_.SetFlags(guarding_flag_, false);
  // All that can have been logged since marking ended is dead referents, as the program cleared
  // them.
  collection.Checkpoint([this](Mutator& mutator) { Flush(mutator); });
  marker_.reset();
  return cleared;
}

void Snapshot::KeepAlive(Mutator& mutator, Ref object) {
  if (!object || IsLive(object)) return;
  std::unique_ptr<Log>& log = logs_[mutator.index];
  if (!log) log = std::make_unique<Log>();
  log->objects[log->size++] = object;
  if (log->size == log->objects.size()) Flush(mutator);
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

void Snapshot::Flush(const Mutator& mutator) {
  Log* log = logs_[mutator.index].get();
  if (log != nullptr)
    marker_->Shade(std::span<const Ref>(log->objects.data(), std::exchange(log->size, 0)));
}

}  // namespace kelpie::gc
