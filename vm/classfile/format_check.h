// Format checking (JVMS 4.8): everything about a class file but the meaning of its code.
#pragma once

#include "vm/classfile/class_file.h"

namespace kelpie::vm {

// Throws ClassFormatError. Afterwards every name, descriptor and index outside the code is sound.
void CheckFormat(const ClassFile& file);

}  // namespace kelpie::vm
