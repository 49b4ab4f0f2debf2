// Bytecode verification by type inference (JVMS 4.10.2). The compiler relies on all that it checks.
//
// Every version of class file is verified this way, and a StackMapTable's contents are not read:
// code that is safe is accepted whatever its table says.
#pragma once

#include <functional>
#include <string_view>

#include "vm/classfile/class_file.h"

namespace kelpie::vm {

// Whether the class `from` may be used as `to`, or `to` is an interface. They differ, and neither
// is an array. It may load them, and throw if that fails.
using ClassRelation = std::function<bool(std::string_view from, std::string_view to)>;

// Whether the member is a protected one of a superclass in another package, and named through a
// superclass. The class may then use it only in objects of its own (JVMS 4.10.1.8).
using ProtectionTest = std::function<bool(const MemberRef& member)>;

// The file has passed CheckFormat(). Throws VerifyError.
void VerifyMethod(const ClassFile& file, const MemberInfo& method,
                  const ClassRelation& is_assignable, const ProtectionTest& needs_own_receiver);

// The static constraints alone (JVMS 4.9.1). Throws VerifyError. Afterwards every operand is in
// range and of the right sort, every jump lands on an instruction, and execution cannot run off the
// end.
void CheckInstructions(const ClassFile& file, const Code& code);

}  // namespace kelpie::vm
