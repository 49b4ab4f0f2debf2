#include "gc/heap/runtime_heap.h"

#include <fmt/core.h>

#include <algorithm>

namespace kelpie::gc {

void RuntimeHeap::Collect(Thread& thread) {
  const Nanos start = host().Now();
  const uint64_t number = driver_.Request(Cause::kRequested);
  progress_.Await(thread, [&] { return driver_.completed() >= number; });
  // Under a concurrent plan the thread chose to wait, and the collector did not hold it.
  if (!plan_info_.concurrent) RecordPause(thread, "collection", start);
}

void RuntimeHeap::StartCollection(Thread& thread) {
  if (plan_info_.concurrent) {
    driver_.Request(Cause::kRequested);
  } else {
    Collect(thread);
  }
}

void RuntimeHeap::Freeze() {
  handshake_.Stop();
  for (Mutator* mutator : handshake_.mutators()) RetireBuffers(*mutator);
  if (timeline_) timeline_->Sample(/*always=*/true);
  meter_.Freeze();
}

std::string RuntimeHeap::Describe() const {
  size_t rest = arena_.occupied();
  std::string text = fmt::format("Heap\n {} of {} in use, and at most {}; {} collections\n",
                                 FormatSize(rest), FormatSize(arena_.limit()),
                                 FormatSize(arena_.max_bytes()), stats_.collections.load());
  for (const BufferedSpace* space : buffered_spaces_) {
    text += fmt::format("  {:20} {}\n", space->name(), FormatSize(space->occupied_bytes()));
    rest -= std::min(rest, space->occupied_bytes());
  }
  text += fmt::format("  {:20} {}\n", "large and immortal", FormatSize(rest));
  const char* phase = progress_.phase();
  return phase != nullptr ? fmt::format("{} a collection is in phase '{}'\n", text, phase) : text;
}

void RuntimeHeap::TakeCensus(Thread& thread, const std::function<void(const Census&)>& inspect) {
  driver_.Inspect(thread, [&] {
    // The enqueuer is no thread of the runtime's, and holds nothing that the program can reach.
    std::vector<Thread*> threads = stacks_.threads();
    std::erase(threads, &driver_.enqueuer());
    inspect(Census::Take(*this, threads));
  });
}

}  // namespace kelpie::gc
