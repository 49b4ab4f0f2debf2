// What runs a command's transactions: this machine's RTM, the emulator, or nothing.
#pragma once

#include "vm/launcher/command_line.h"

namespace kelpie::vm {

// Refuses an --htm that cannot be had, and otherwise looks for RTM.
void ChooseHardware(CommandLine& command);

// Loads the emulator if that is wanted, and tests whatever has been chosen. The host is the run's,
// and has started no thread yet.
void StartProcessor(CommandLine& command);

}  // namespace kelpie::vm
