// From the objects of java.lang.reflect to what they stand for.
#pragma once

#include "vm/threads/thread.h"

namespace kelpie::vm {

Field& ReflectedField(Thread& t, Ref field);
Method& ReflectedMethod(Thread& t, Ref executable);

// Fills in a java.lang.invoke.MemberName.
void DescribeMethod(Thread& t, Handle member_name, Method& method, HandleKind kind);

// Whether not even reflection may write the field.
bool IsTrustedFinal(const Field& field);

}  // namespace kelpie::vm
