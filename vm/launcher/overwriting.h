// Refuses a command line whose outputs would destroy what the user needs.
#pragma once

#include "vm/launcher/command_line.h"

namespace kelpie::vm {

// Throws UsageError if an output is one of the run's inputs, or is plainly a program. Any other
// file may be replaced.
void RefuseOverwriting(const CommandLine& command);

}  // namespace kelpie::vm
