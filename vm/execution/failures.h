// The exceptions for compiled code's failed checks.
#pragma once

#include "vm/classfile/java_error.h"
#include "vm/threads/thread.h"

namespace kelpie::vm {

// Programs throw these often enough that they should not cost a C++ exception too.
JavaError ErrorFor(Thread& t, jit::Helper helper, uint64_t first, uint64_t second);

}  // namespace kelpie::vm
