// Access control (JVMS 5.4.4). Modules are not checked: Kelpie is not a sandbox.
#pragma once

#include "vm/runtime/thread.h"

namespace kelpie::vm {

bool CanAccess(const Class& from, const Class& klass);

// With a null thread, nothing is loaded, and the answer is no if finding out would need that.
bool CanAccess(Thread* t, Class& from, const Member& member);

// For the class that `loader` is defining from `file`. Throws IllegalAccessError, or for a sealed
// supertype IncompatibleClassChangeError.
void CheckCanExtend(const ClassFile& file, const Loader& loader, const Class& super);

}  // namespace kelpie::vm
