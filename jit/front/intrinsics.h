// Methods of the class library that the compiler implements itself: those that are a single
// instruction, and those of Unsafe and Reference that must go through the plan's barriers.
#pragma once

#include <span>

#include "jit/front/java_builder.h"

namespace kelpie::jit {

bool IsIntrinsic(vm::Method& method);

// Appends what a call does, and returns its result if it has one. Any receiver is not null.
Node* BuildIntrinsic(JavaBuilder& builder, vm::Method& method, std::span<Node* const> arguments);

// The result of a call of the JDK, if the arguments that are constants settle how to get it. Else
// null.
Node* FoldCall(JavaBuilder& builder, vm::Method& method, std::span<Node* const> arguments);

}  // namespace kelpie::jit
