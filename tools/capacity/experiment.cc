#include "tools/capacity/experiment.h"

#include <algorithm>
#include <vector>

#include "gc/rtm/capacity.h"

namespace kelpie::capacity {

Experiment::Experiment(gc::Processor& processor, size_t cache_bytes, size_t max_bytes)
    : processor_(processor),
      pool_(4 * cache_bytes + 2 * max_bytes),
      filler_(2 * cache_bytes),
      next_(pool_.begin()) {
  // A page fault would abort every time.
  gc::Reservation::Touch(pool_.range());
  gc::Reservation::Touch(filler_.range());
  processor_.Load(pool_.range());
}

gc::Range Experiment::TakeFresh(size_t bytes) {
  if (bytes > pool_.end() - next_) next_ = pool_.begin();
  const gc::Range memory = {next_, next_ + bytes};
  next_ = gc::AlignUp(memory.end, gc::kCacheLine);
  return memory;
}

// A sweep alone would leave all the lines of a set with much the same age.
void Experiment::Crowd() {
  processor_.Load(filler_.range());
  const gc::Address first = filler_.end() - filler_.range().size() / 2;
  for (int pass = 0; pass < 2; ++pass) {
    for (gc::Address line = first; line < filler_.end(); line += gc::kCacheLine) {
      if (random_() % 2 == 0) processor_.Load({line, line + gc::kCacheLine});
    }
  }
}

bool Experiment::Attempt(Setup setup, gc::Range memory) {
  using gc::TrySweep;
  for (int i = 0; setup.state == State::kWarmed && i < 5; ++i) processor_.Load(memory);
  if (setup.state == State::kEmptied) {
    // WBINVD is privileged. So fill the caches with lines that are known, and flush those.
    processor_.Load(filler_.range());
    processor_.Flush(filler_.range());
  }
  const auto sweep =
      setup.write ? (setup.bits == 32 ? TrySweep<uint32_t, true> : TrySweep<uint64_t, true>)
                  : (setup.bits == 32 ? TrySweep<uint32_t, false> : TrySweep<uint64_t, false>);
  return sweep(processor_, memory, setup.bits / 8) == gc::kStarted;
}

Result Experiment::Run(Setup setup, unsigned trials) {
  // The last experiment may have left the caches empty.
  processor_.Load(filler_.range());
  gc::Range memory = TakeFresh(setup.bytes);
  unsigned commits = 0;
  std::vector<unsigned> attempts;
  while (attempts.size() < trials) {
    if (setup.state != State::kReused) memory = TakeFresh(setup.bytes);
    if (setup.state == State::kCrowded || setup.state == State::kWarmed ||
        (setup.state == State::kReused && attempts.empty()))
      Crowd();
    unsigned attempt = 1;
    while (attempt <= kMaxAttempts && !Attempt(setup, memory)) ++attempt;
    commits += attempt == 1 ? 1 : 0;
    attempts.push_back(attempt);
  }
  std::ranges::sort(attempts);
  const unsigned median = attempts[trials / 2];
  return {static_cast<double>(commits) / trials, median <= kMaxAttempts ? median : 0};
}

}  // namespace kelpie::capacity
