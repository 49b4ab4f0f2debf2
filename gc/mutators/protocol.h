// How a collector's transaction moves objects under running mutators, as the heap and the compiler
// see it. Only a plan with `mutator_transactions` has one. plans/htm/attempts.h has the whole
// story, and the implementation.
//
// While the collector makes an *attempt*, a running mutator acknowledges it, and is then *covered*:
// it touches objects only in transactions of its own.
#pragma once

#include <functional>
#include <memory>

#include "gc/model/binding.h"
#include "gc/model/mutator.h"

namespace kelpie::gc {

class Heap;

class Protocol {
 public:
  enum class Outcome : uint8_t {
    kCommitted,
    kTooBig,  // Try again with less.
    kFailed,  // Do it in a pause.
  };

  struct Work {
    // Comes before each attempt, when no mutator is waiting.
    std::function<void()> warm_up;
    // Comes just before each transaction, and must be short.
    std::function<void()> catch_up;
    // Must not call the host or a system library, nor touch a fresh page. It may run beside
    // mutators that are not covered, and then does not commit.
    std::function<void()> body;
  };

  // The implementation registers itself here, as a plan does.
  static inline std::unique_ptr<Protocol> (*create)(Heap&) = nullptr;

  virtual ~Protocol() = default;

  // Whether there are transactions. If not, nothing else may be called.
  virtual bool enabled() const = 0;

  // For the collector: runs the body in a transaction, retrying while that seems worthwhile.
  virtual Outcome Transact(const Work& work) = 0;

  // ---- For mutators. The heap calls these. ----

  // Each of their transactions begins by reading this.
  virtual Address counter_address() const = 0;
  // If it is covered, objects may move at any moment, and it may touch neither them nor its stack's
  // references outside a transaction.
  static bool Covers(const Mutator& mutator) {
    return mutator.transaction.acknowledged.load() != 0;
  }

  // At the end of a yieldpoint; and at the start of one, if it is covered. Both return true if it
  // must go on in a transaction. Otherwise it is not covered.
  virtual bool Join(Mutator& mutator) = 0;
  virtual bool MutatorHandshake(Thread& thread) = 0;
  // For a mutator that has just begun running, before it checks its stack.
  virtual void StandAside(Mutator& mutator) = 0;
  // Compiled code has committed a transaction on its way into the runtime.
  virtual void NoteCommit(Mutator& mutator) = 0;
};

}  // namespace kelpie::gc
