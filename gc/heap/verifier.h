// The heap verifier (--verify). It traces from the roots with state of its own, and stops the
// process at the first reference that is not to a whole, allocated object, saying how it got there.
//
// It cannot see into a plan's own spaces, which may free an object and keep its region. So it also
// remembers what each collection has left reachable, and checks that no buffer overlaps any of it.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "gc/heap/collection.h"
#include "gc/model/binding.h"
#include "gc/space/mark_bitmap.h"
#include "gc/space/scope.h"
#include "gc/space/side_metadata.h"

namespace kelpie::gc {

class BarrierWatch;
class BufferedSpace;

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
    std::function<bool(Ref)> is_marked = {};  // For marks other than the arena's.
  };

  // Once the heap has its plan.
  explicit Verifier(Services& heap);
  ~Verifier();

  // These three run only in a pause. They first refresh any stale stack.
  void Run(const Collection& collection, const char* phase, const Checks& checks);
  void BeforeCollection(const Collection& collection, const char* phase);
  void AfterCollection(const Collection& collection, const char* phase);

  // For a running mutator, to which `space` has just given a buffer for an object of `bytes`.
  void CheckBuffer(const BufferedSpace& space, size_t bytes, Range buffer) const;

 private:
  // An object, and the reference by which it was first reached.
  struct Visit {
    Ref object;
    size_t parent = kRoot;
    size_t place = kImmortal;  // An offset in the parent; or for a root, an index of thread_names_.
  };
  static constexpr size_t kRoot = ~size_t{0};
  static constexpr size_t kImmortal = ~size_t{0};

  void Reach(Visit visit);
  const char* FaultOf(Ref object) const;
  void NoteIfUnseen(const Visit& holder, Slot slot);
  void CheckOverlapsAndReset();
  void CheckMarksAreClear() const;
  const Visit& VisitOf(Ref object) const;
  std::string PathTo(const Visit& visit) const;
  std::string NameOf(Ref object) const;
  [[noreturn]] void Fail(const Visit& visit, std::string_view fault) const;

  Services& heap_;
  std::unique_ptr<BarrierWatch> watch_;
  MarkBitmap seen_;
  // What the last collection left reachable. None of it may be freed until the next begins.
  SideMetadata<1> survivors_;
  bool between_collections_ = false;
  bool noting_stores_ = false;
  // Slots of those that now refer to a newer object, though the write barrier was never called.
  SideMetadata<1> unseen_stores_;
  std::vector<Visit> visits_;  // Of the last run.
  std::vector<std::string> thread_names_;
  std::string when_;
  Checks checks_;
};

}  // namespace kelpie::gc
