// What the toolkit asks of the language runtime that it manages memory for.
//
// There are just two kinds of root: the stacks of threads, and immortal objects. A runtime keeps
// its global references in immortal objects, where the plan's barriers see every change to them.
#pragma once

#include <atomic>
#include <functional>
#include <span>
#include <string>

#include "gc/object.h"

namespace kelpie::gc {

struct Mutator;

using RootVisitor = std::function<void(Slot)>;

// A thread of the program. It runs on a Mutator, and not always on the same one.
class Thread {
 public:
  virtual ~Thread() = default;

  // Visits each reference on the stack exactly once. The thread is suspended, or is the caller.
  virtual void VisitRoots(const RootVisitor& visit) = 0;

  // Called by the thread itself: sleeps, suspended, until Unpark(). Returns at once if that has
  // been called since the last time, and may return for no reason.
  virtual void Park() = 0;
  virtual void Unpark() = 0;

  virtual std::string name() const = 0;

  // The mutator that the thread is running on.
  Mutator& mutator() const { return *mutator_; }

  // A poll below this address takes its yieldpoint. Heap::Resume() copies it to the mutator.
  Address stack_limit = 0;

 private:
  friend class Heap;
  friend class Stacks;

  enum class Holder : uint8_t { kNobody, kItself, kCollector };

  Mutator* mutator_ = nullptr;
  std::atomic<Holder> holder_ = Holder::kNobody;  // Who may touch the stack.
  std::atomic<uint64_t> epoch_ = 0;               // See Stacks.
  size_t index_ = 0;
};

class Binding {
 public:
  virtual ~Binding() = default;

  // Takes the reference objects whose referents a collection has just cleared. Called on a
  // collector thread, perhaps beside mutators; it may store references without barriers, but not
  // allocate.
  virtual void EnqueueCleared(std::span<const Ref> references) = 0;

  // For the verifier: whether `address` is that of a Shape, and names for its messages.
  virtual bool IsShape(Address address) const = 0;
  virtual std::string TypeName(const Shape& shape) const = 0;
  virtual std::string FieldName(const Shape& shape, size_t offset) const = 0;
};

}  // namespace kelpie::gc
