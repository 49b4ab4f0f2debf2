// The way into the runtime from compiled code.
#pragma once

#include "jit/abi.h"

namespace kelpie::vm {

// jit::Target::enter_runtime.
jit::Context* EnterRuntime(jit::Context* context, jit::ExitFrame* frame);

}  // namespace kelpie::vm
