// What the VM says when it has itself gone wrong.
#pragma once

#include <span>
#include <string>

#include "gc/base/units.h"
#include "vm/runtime/jvm.h"

namespace kelpie::vm {

// From now on, a fault or an abort prints the plan, its phase, the Java stack and `command`.
void ReportCrashes(Jvm& jvm, std::string command);

// As a shell would need it.
std::string QuoteCommand(std::span<const std::string> words);

// Prints the C++ part of the stack, from a signal handler. `pc` is where the signal came, and the
// handler's own frames are left out.
void PrintNativeStack(gc::Address pc);

}  // namespace kelpie::vm
