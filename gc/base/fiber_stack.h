// A stack for a Boost.Context fiber, with a guard page below it.
#pragma once

#include <boost/context/fiber.hpp>
#include <utility>

#include "gc/base/reservation.h"

namespace kelpie::gc {

class FiberStack {
 public:
  // Throws std::bad_alloc if the system refuses.
  explicit FiberStack(size_t bytes) : memory_(bytes + kPageSize) {
    Reservation::Guard({memory_.begin(), memory_.begin() + kPageSize});
  }

  Range range() const { return {memory_.begin() + kPageSize, memory_.end()}; }

  // Makes a fiber that will run `body` on this stack, which must outlive it.
  template <typename Body>
  boost::context::fiber Launch(Body body) const {
    return {std::allocator_arg, Lender{range()}, std::move(body)};
  }

 private:
  // Boost's StackAllocator concept, over memory that Boost does not own.
  struct Lender {
    Range range;

    boost::context::stack_context allocate() const {
      boost::context::stack_context context;
      context.size = range.size();
      context.sp = At<void>(range.end);
      return context;
    }
    void deallocate(boost::context::stack_context& /*context*/) const {}
  };

  Reservation memory_;
};

}  // namespace kelpie::gc
