#include "gc/trace/snapshot.h"

namespace kelpie::gc {

void Snapshot::Begin(const Collection& collection) {
  heap_.BeginEra(/*born_marked=*/true);
  era_ = heap_.arena().era();
  immortal_count_ = heap_.immortal_space().count();
  marker_ = std::make_unique<Marker>(heap_, collection);
  marking_ = true;
  heap_.stacks().Invalidate();
}

void Snapshot::Mark(Collection& collection, const std::function<void()>& at_end) {
  heap_.stacks().RefreshAll();
  marker_->ShadeImmortals(immortal_count_);
  // Each round that finds work marks something more of a finite snapshot, so this ends.
  while (marking_) {
    marker_->Drain();
    collection.Pause([&] {
      for (const Mutator* mutator : heap_.handshake().mutators()) {
        if (logs_[mutator->index]) Flush(*logs_[mutator->index]);
      }
      if (marker_->has_work()) return;
      marking_ = false;
      at_end();
      heap_.Verify(collection, "verify marks", Verifier::Marks::kRequire);
    });
  }
}

void Snapshot::ProcessWeakReferences() {
  marker_->ProcessWeakReferences();
  marker_.reset();
}

void Snapshot::KeepAlive(Mutator& mutator, Ref object) {
  if (!object || heap_.arena().marks().IsMarked(object)) return;
  std::unique_ptr<Log>& log = logs_[mutator.index];
  if (!log) log = std::make_unique<Log>();
  log->objects[log->size++] = object;
  if (log->size == log->objects.size()) Flush(*log);
}

Ref Snapshot::ReadReferent(Mutator& mutator, const Access& access) {
  const Ref referent(access.Perform());
  if (!referent) return referent;
  // Once marking is over, an unmarked referent is dead even if it has not been cleared yet.
  if (!marking_) return heap_.arena().marks().IsMarked(referent) ? referent : Ref();
  if (access.op != Access::Op::kPeek) KeepAlive(mutator, referent);
  return referent;
}

void Snapshot::Flush(Log& log) {
  marker_->Shade({log.objects.data(), log.size});
  log.size = 0;
}

}  // namespace kelpie::gc
