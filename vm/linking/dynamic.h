// What java.lang.invoke links for us: call sites, calls of method handles, and dynamic constants.
#pragma once

#include "vm/threads/thread.h"

namespace kelpie::vm {

// `index` is in the constant pool of `caller`.
const CallSite& LinkCallSite(Thread& t, Class& caller, uint16_t index);
const CallSite& LinkPolymorphicCall(Thread& t, Class& caller, uint16_t index);

// For a method type, a method handle or a dynamic constant.
const Cell& ResolveDynamicConstant(Thread& t, Class& caller, uint16_t index);

Ref NewMethodType(Thread& t, Loader& loader, std::string_view descriptor);

// The method that a resolved MemberName stands for.
Method& TargetOf(Thread& t, Ref member_name);
void SetTarget(Thread& t, Handle member_name, Method& target);

}  // namespace kelpie::vm
