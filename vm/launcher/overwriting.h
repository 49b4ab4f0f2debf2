// Refuses a command line whose outputs would destroy its own inputs.
#pragma once

#include "vm/launcher/command_line.h"

namespace kelpie::vm {

// Throws UsageError if an output is the same file as one that the command tells Kelpie to read. Any
// other may be replaced, whatever its name or contents.
void RefuseOverwriting(const CommandLine& command);

}  // namespace kelpie::vm
