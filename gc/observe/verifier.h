// The heap verifier (--verify). It traces from the roots with state of its own, and stops the
// process at the first reference that is not to a whole, allocated object, saying how it got there.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "gc/binding.h"
#include "gc/collection.h"
#include "gc/space/mark_bitmap.h"

namespace kelpie::gc {

class Verifier {
 public:
  enum class Marks : uint8_t {
    kIgnore,
    kRequire,  // Marking has just ended, so whatever is strongly reachable must be marked.
  };

  explicit Verifier(Heap& heap);

  // Only in a pause, with no stale stacks.
  void Run(const Collection& collection, const char* phase, Marks marks);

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
  Marks marks_ = Marks::kIgnore;
};

}  // namespace kelpie::gc
