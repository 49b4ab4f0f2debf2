// The static constraints on code (JVMS 4.9.1): what can be checked one instruction at a time.
#pragma once

#include "vm/classfile/class_file.h"

namespace kelpie::vm {

// Throws VerifyError. Afterwards every operand is in range and of the right sort, every jump lands
// on an instruction, and execution cannot run off the end.
void CheckInstructions(const ClassFile& file, const Code& code);

}  // namespace kelpie::vm
