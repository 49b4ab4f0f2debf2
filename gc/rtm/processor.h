// What executes the RTM instructions: the hardware, or an emulator.
#pragma once

#include <string_view>

#include "gc/base/units.h"
#include "gc/rtm/rtm.h"

namespace kelpie::gc {

class Processor {
 public:
  virtual ~Processor() = default;

  // As --htm names it.
  virtual std::string_view name() const = 0;

  // Called shortly before XBEGIN, with no call to the host or to a system library in between. An
  // emulator takes the thread over from here, so it also precedes any warming of the caches.
  virtual void Engage() = 0;

  // For preparing the caches: reads each line of `memory`, or drops each from every cache.
  virtual void Load(Range memory) = 0;
  virtual void Flush(Range memory) = 0;
};

// Runs `body` in one transaction, which nothing counts. Returns kStarted or the abort's status.
template <typename Body>
uint32_t TryOn(Processor& processor, Body&& body) {
  processor.Engage();
  const uint32_t status = XBegin();
  if (status == kStarted) {
    body();
    XEnd();
  }
  return status;
}

// The real thing, or null with `why_not` set if this machine cannot commit a transaction.
Processor* DetectHardware(std::string_view& why_not);

}  // namespace kelpie::gc
