// Finding members through a class's supertypes: resolution (JVMS 5.4.3) and selection (JVMS 5.4.6).
#pragma once

#include <string_view>

#include "vm/model/class.h"

namespace kelpie::vm {

// These return null if there is no such member.
Field* LookUpField(Class& klass, std::string_view name, std::string_view descriptor);
Method* LookUpMethod(Class& klass, std::string_view name, std::string_view descriptor);

// Whether a call of this method takes any descriptor, and is linked by java.lang.invoke
// (JVMS 2.9.3).
bool IsLinkedByProgram(std::string_view holder, std::string_view name);

// The method of MethodHandle or VarHandle that takes any descriptor under this name, or null.
Method* LookUpPolymorphic(Class& klass, std::string_view name);

// The method that runs when `declared` is called on an instance of `receiver`. It may be abstract.
// Throws IncompatibleClassChangeError, or for an interface method, AbstractMethodError.
Method& Select(Class& receiver, Method& declared);

// Select(), but null where that would throw.
Method* TrySelect(Class& receiver, Method& declared);

// Select() for an interface method, remembering the answer where compiled calls look for it.
Method& SelectAndCache(Class& receiver, Method& declared);

// The method that invokespecial of `declared`, named through `named`, runs in the code of `caller`.
Method& SelectSpecial(Class& caller, Class& named, Method& declared);

// Whether `method` is what any virtual call of it runs.
bool IsStaticallyBound(const Method& method);

}  // namespace kelpie::vm
