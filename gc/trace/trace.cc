#include "gc/trace/trace.h"

#include <algorithm>

namespace kelpie::gc {
namespace {

// Each worker that copies leaves a region partly filled, so a small heap must have few.
constexpr size_t kHeapForEachCopier = 32 * kRegionSize;

unsigned WorkerCount(Heap& heap, bool moves) {
  const size_t most = heap.workers().count();
  return moves ? std::clamp<size_t>(heap.arena().limit() / kHeapForEachCopier, 1, most) : most;
}

}  // namespace

Trace::Trace(Heap& heap, const Collection& collection, MarkBitmap* marks, bool moves, bool verifies,
             bool follows)
    : heap_(heap),
      collection_(collection),
      moves_(moves),
      verifies_(verifies),
      state_{.arena = heap.arena(),
             .marks = marks != nullptr ? *marks : heap.arena().marks(),
             .bytes_copied = heap.stats().bytes_copied,
             .workers = WorkerCount(heap, moves),
             .weak = WeakReferences(collection.clears_soft_references(),
                                    std::bind_front(&Trace::Revive, this)),
             .pool = WorkPool(heap.arena(), /*merges=*/!follows)} {}

Trace::~Trace() {
  state_.arena.contracts().Require(state_.weak.empty(),
                                   "ProcessWeakReferences() must follow every trace");
}

void Trace::VisitStacks() {
  for (Thread* thread : heap_.stacks().threads())
    thread->VisitRoots([this](Slot root) { Visit(root); });
}

void Trace::VisitImmortals(size_t count) {
  WorkPool::Packet packet;
  heap_.immortal_space().ForEachObject(count, [&](Ref object) {
    // The arena's own marks are always set for them.
    state_.marks.Mark<true>(object);
    packet.push_back({object});
  });
  // A trace of a part of the heap either does not start from these, or leaves them.
  if (packet.empty() ? heap_.immortal_space().count() == 0 : workers_[0]->Judges(packet[0].object))
    heap_.driver().reaper().Excuse();
  state_.pool.Give(std::move(packet));
}

void Trace::Add(std::span<const Ref> objects, Address task) {
  WorkPool::Packet packet;
  packet.reserve(objects.size());
  for (const Ref object : objects) {
    if (object) packet.push_back({object, task});
  }
  state_.pool.Give(std::move(packet));
}

void Trace::Drain(const Interlude& interlude) {
  if (moves_) state_.arena.contracts().RequirePause("a trace that may copy");
  for (;;) {
    state_.pool.Begin(state_.workers);
    if (state_.workers == 1) {
      workers_[0]->Run(interlude);
    } else {
      heap_.workers().Run([&](unsigned worker) {
        if (worker < state_.workers) workers_[worker]->Run(interlude);
      });
    }
    if (!state_.pool.End()) return;
    interlude.run();
  }
}

void Trace::Revive(std::span<const Slot> referents) {
  if (before_reviving_) before_reviving_();
  for (const Slot referent : referents) Visit(referent);
  Drain();
}

std::vector<Ref> Trace::SettleWeakReferences(std::function<void()> before_reviving) {
  if (collection_.paused()) {
    state_.arena.contracts().Require(!has_work(),
                                     "Drain() must come before ProcessWeakReferences()");
    if (verifies_) {
      heap_.VerifyInPause(collection_, "verify marks",
                          {.marks = Verifier::Marks::kRequire,
                           .is_marked = [this](Ref object) { return Survivor(object) == object; }});
    }
  }
  before_reviving_ = std::move(before_reviving);
  std::vector<Ref> cleared =
      state_.weak.Settle([this](Ref referent) { return Survivor(referent); }, &heap_.workers());
  // So that the spaces can be swept.
  for (const auto& worker : workers_) worker->CloseBuffers();
  return cleared;
}

std::vector<Ref> Trace::Enqueue(std::vector<Ref> references, const Writer& write) {
  WeakReferences::Enqueue(heap_.binding(), references, write);
  return references;
}

}  // namespace kelpie::gc
