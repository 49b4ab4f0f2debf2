// One run of a plan's collector: why it started, and the phases and pauses that it is made of.
#pragma once

#include <cstdint>
#include <functional>
#include <string_view>

namespace kelpie::gc {

class Heap;

// When causes coincide, the later one here counts.
enum class Cause : uint8_t {
  kPlan,       // Plan::ShouldStartCollection().
  kHeapFull,   // An allocation is waiting.
  kRequested,  // The program asked.
  kStress,
  kLastResort,  // If this frees too little, the program is out of memory.
};

std::string_view Describe(Cause cause);

class Collection {
 public:
  Collection(Heap& heap, uint64_t number, Cause cause, bool requested)
      : heap_(heap), number_(number), cause_(cause), requested_(requested) {}

  uint64_t number() const { return number_; }
  Cause cause() const { return cause_; }

  // Whether the program asked for it, even if a later cause counts.
  bool was_requested() const { return requested_; }
  bool clears_soft_references() const { return cause_ == Cause::kLastResort; }

  // Runs `body` as a named phase, which is logged and timed.
  void Phase(const char* name, const std::function<void()>& body);

  // The same, with every mutator stopped.
  void Pause(const char* name, const std::function<void()>& body);

  // A pause inside a phase, with no log line of its own. Pauses may nest.
  void Pause(const std::function<void()>& body);

 private:
  Heap& heap_;
  uint64_t number_;
  Cause cause_;
  bool requested_;
  bool paused_ = false;
};

}  // namespace kelpie::gc
