// Gives the calling thread a second stack, for signal handlers, for as long as this lasts. So a
// crash can be reported even if it is because the first has overflowed.
#pragma once

#include <csignal>

#include "gc/base/reservation.h"

namespace kelpie::gc {

class SignalStack : NonCopyable {
 public:
  SignalStack() {
    const stack_t mine = {
        .ss_sp = At<void>(memory_.begin()), .ss_flags = 0, .ss_size = memory_.range().size()};
    sigaltstack(&mine, &before_);
  }
  ~SignalStack() { sigaltstack(&before_, nullptr); }

 private:
  Reservation memory_{512 * kKiB};
  stack_t before_{};
};

}  // namespace kelpie::gc
