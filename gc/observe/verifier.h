// The heap verifier (--verify). It traces from the roots with state of its own, and stops the
// process at the first reference that is not to a whole, allocated object, saying how it got there.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "gc/binding.h"
#include "gc/collection.h"
#include "gc/space/mark_bitmap.h"
#include "gc/trace/scope.h"

namespace kelpie::gc {

class Verifier {
 public:
  enum class Marks : uint8_t {
    kIgnore,
    kRequire,  // Marking has just ended, so whatever is strongly reachable must be marked.
  };

  // Says what is wrong with a reference from `holder`, as in "is not remembered", or gives null.
  using Rule = std::function<const char*(Ref holder, Slot slot, Ref target)>;

  struct Checks {
    Marks marks = Marks::kIgnore;
    Scope marked_scope = {};  // Where `marks` applies.
    Rule rule = {};           // If given, it is asked about each reference in the heap.
  };

  explicit Verifier(Heap& heap);

  // Only in a pause, with no stale stacks.
  void Run(const Collection& collection, const char* phase, const Checks& checks);
  void Run(const Collection& collection, const char* phase, Marks marks) {
    Run(collection, phase, Checks{marks});
  }

 private:
  // An object, and the reference by which it was first reached.
  struct Visit {
    Ref object;
    const Thread* thread = nullptr;  // If that reference is on a stack.
    size_t parent = kRoot;
    size_t offset = 0;
  };
  static constexpr size_t kRoot = ~size_t{0};

  void Reach(Visit visit);
  const char* FaultOf(Ref object) const;
  void CheckOverlapsAndReset();
  [[noreturn]] void Fail(const Visit& visit, const char* fault) const;

  Heap& heap_;
  MarkBitmap seen_;
  std::vector<Visit> visits_;
  std::string when_;
  Checks checks_;
};

}  // namespace kelpie::gc
