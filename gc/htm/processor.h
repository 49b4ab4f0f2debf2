// What executes the RTM instructions: the hardware, or an emulator.
#pragma once

#include <string_view>

namespace kelpie::gc::htm {

class Processor {
 public:
  virtual ~Processor() = default;

  // As --htm names it.
  virtual std::string_view name() const = 0;

  // Called shortly before XBEGIN, with no call to the host or to a system library in between. An
  // emulator takes the thread over from here.
  virtual void Engage() = 0;
};

// The real thing, or null with `why_not` set if this machine cannot commit a transaction.
Processor* DetectHardware(std::string_view& why_not);

}  // namespace kelpie::gc::htm
