// The message of a NullPointerException that the VM has thrown, in the words of JEP 358:
//
//   Cannot invoke "String.length()" because "this.names[<local2>]" is null
#pragma once

#include <string>

#include "vm/classfile/class_file.h"

namespace kelpie::vm {

// The method has been verified. Empty if the instruction at `bci` cannot throw for a null.
std::string DescribeNullAt(const ClassFile& file, const MemberInfo& method, uint32_t bci);

}  // namespace kelpie::vm
