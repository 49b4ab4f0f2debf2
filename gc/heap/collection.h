// One run of a plan's collector: why it started, and the phases and pauses that it is made of.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>

#include "gc/mutators/brief_pause.h"

namespace kelpie::gc {

class Services;

// In rising order of how much they demand. When several requests are met by one collection, it has
// the last of their causes.
enum class Cause : uint8_t {
  kPlan,       // Plan::ShouldStartCollection().
  kRuntime,    // The runtime has memory of its own that only a whole collection can free.
  kHeapFull,   // An allocation is waiting.
  kRequested,  // The program asked.
  kStress,
  // If this frees too little, the program is out of memory. It is one pause under every plan, so
  // that no thread can keep a soft reference's referent alive by reading it.
  kLastResort,
};

class Collection {
 public:
  Collection(Services& heap, uint64_t number, Cause cause, bool requested, bool whole)
      : heap_(heap), number_(number), cause_(cause), requested_(requested), whole_(whole) {}

  uint64_t number() const { return number_; }
  Cause cause() const { return cause_; }

  // For people: why it started.
  const char* reason() const;
  // Whether the program asked for it, even if a later cause counts.
  bool was_requested() const { return requested_; }
  bool clears_soft_references() const { return cause_ == Cause::kLastResort; }
  // Whether to move all that can move, however little that frees: the program or --stress asked.
  bool moves_everything() const { return requested_ || cause_ == Cause::kStress; }
  // Whether collecting a part of the heap will not do: the program asked, or a part has been
  // collected already and an allocation is still waiting.
  bool must_be_whole() const { return requested_ || whole_ || cause_ == Cause::kLastResort; }

  // Says that only part of the heap was collected, so what is in use afterwards is not all live.
  void set_partial() { partial_ = true; }
  bool partial() const { return partial_; }
  // Says how much was live, for sizing the heap. Otherwise it is judged by what is left in use.
  void set_live_bytes(size_t bytes) { live_bytes_ = bytes; }
  std::optional<size_t> live_bytes() const { return live_bytes_; }

  // Whether every mutator is stopped.
  bool paused() const { return paused_; }

  // Runs `body` as a named phase, which is logged and timed. The name is a string literal.
  void Phase(const char* name, const std::function<void()>& body);

  // The same, with every mutator stopped. By custom its name begins "pause: ".
  void Pause(const char* name, const std::function<void()>& body);

  // A pause inside a phase, with no log line of its own. Pauses may nest.
  void Pause(const std::function<void()>& body);
  // A pause that mutators can postpone or finish, and so never wait long for: see BriefPause.
  // Returns whether the job was committed.
  bool PauseBriefly(const BriefPause::Job& job);

  // Afterwards, every barrier that had begun has ended, and every mutator has the latest flags. By
  // itself it holds nobody. Given `visit`, it stops the mutators one at a time, and calls that for
  // each. It may be in a pause.
  void Checkpoint(const std::function<void(Mutator&)>& visit = {});

 private:
  Services& heap_;
  uint64_t number_;
  Cause cause_;
  bool requested_;
  bool whole_;
  std::optional<size_t> live_bytes_;
  bool paused_ = false;
  bool partial_ = false;
};

}  // namespace kelpie::gc
