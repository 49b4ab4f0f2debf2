// Hands the references that a collection has cleared to the runtime, in a way that no plan need
// know of.
//
// The runtime links them into a list. Part way through a collection, a plan's barrier may be in no
// state to see those stores; yet a plan that counts or remembers must see them all. So they are put
// off. To the plan this is one more thread of the program, which sleeps through each collection
// with the references on its stack, and then wakes and makes the stores through the barrier.
#pragma once

#include <deque>
#include <vector>

#include "gc/heap/gate.h"

namespace kelpie::gc {

// Only the collector's thread calls this.
class Enqueuer final : public Thread {
 public:
  Enqueuer(Services& heap, Gate& gate) : heap_(heap), gate_(gate) { in_background = true; }

  // Once the heap has its plan.
  void Start();

  // After a collection, outside any pause: enqueues all that Binding::EnqueueLater() was given.
  void Run();

  // Has a later Run() enqueue `references`, once Age() has been called `times` more times.
  void HoldBack(std::span<const Ref> references, size_t times);
  void Age();

  // For storing as this thread, in a pause between two collections.
  Mutator& MutatorInPause();

  StackPlace VisitFrames(StackPlace from, Address end, unsigned count,
                         const RootVisitor& visit) override;
  void SetWatermark(StackPlace /*place*/) override {}
  void Park() override {}
  void Unpark() override {}
  std::string name() const override { return "gc"; }

 private:
  Services& heap_;
  Gate& gate_;
  Mutator own_mutator_;
  std::deque<std::vector<Ref>> held_back_;  // The first is due at the next Age().
};

}  // namespace kelpie::gc
