// The few pieces of machine code that join compiled methods to the runtime and to each other.
#pragma once

#include "jit/abi.h"
#include "jit/code.h"

namespace kelpie::jit {

struct Stubs {
  // What a compiled method leaves in RAX and XMM0.
  struct Result {
    uint64_t integer;
    double floating;
  };

  Stubs(CodeCache& cache, const Target& target);

  // Calls a method from C++. It also returns when an exception has unwound all the method's frames.
  Result (*invoke)(Context*, const Invocation*) = nullptr;

  // Pushes an ExitFrame, and runs the Helper in R11.
  gc::Address runtime = 0;

  // Entries for a Method: one that has not been compiled, and one that the runtime implements.
  gc::Address compile = 0;
  gc::Address native = 0;
  // Put in place of a return address, this runs Helper::kWatermark, which must put that back.
  gc::Address watermark = 0;

  // Goes on to the method that the one in R10 selects in the first argument.
  gc::Address dispatch = 0;
  const vm::Method* dispatcher = nullptr;  // A Method with that as its entry.

  // Counts the Class in R11 at the vm::Site that has been pushed, and pops that. It keeps every
  // other register.
  gc::Address record_class = 0;

  // Call the gc::Barrier::Function in R11 with Context::access, leaving the result in R11. They
  // keep the general registers, and the second keeps the XMM registers too. Neither is a safepoint.
  gc::Address leaf = 0;
  gc::Address leaf_keeping_xmm = 0;
};

}  // namespace kelpie::jit
