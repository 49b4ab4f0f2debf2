#include "gc/rtm/processor.h"

#include <cpuid.h>

namespace kelpie::gc {
namespace {

class Hardware final : public Processor {
 public:
  std::string_view name() const override { return "rtm"; }
  void Engage() override {}

  void Load(Range memory) override {
    for (Address line = memory.begin; line < memory.end; line += kCacheLine) {
      asm volatile("cmpb $0, (%0)" : : "r"(line) : "cc");
    }
  }

  void Flush(Range memory) override {
    for (Address line = memory.begin; line < memory.end; line += kCacheLine)
      __builtin_ia32_clflush(At<void>(line));
    __builtin_ia32_mfence();
  }
};

}  // namespace

Processor* DetectHardware(std::string_view& why_not) {
  constexpr unsigned kRtmInEbx = 1U << 11;
  constexpr unsigned kAlwaysAbortInEdx = 1U << 11;
  unsigned eax = 0;
  unsigned ebx = 0;
  unsigned ecx = 0;
  unsigned edx = 0;
  if (__get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx) == 0 || (ebx & kRtmInEbx) == 0) {
    why_not = "this processor has no RTM, or the kernel has turned it off";
  } else if ((edx & kAlwaysAbortInEdx) != 0) {
    why_not = "this processor's microcode aborts every RTM transaction";
  } else {
    static Hardware hardware;
    return &hardware;
  }
  return nullptr;
}

}  // namespace kelpie::gc
