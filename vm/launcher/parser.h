// Reads the command line. It is `java`'s, with -Xmx64m and -Dk=v, and plans add options at run
// time, some from a library that another option names; so it is parsed here, and not by an option
// library.
#pragma once

#include <span>

#include "vm/launcher/command_line.h"

namespace kelpie::vm {

// Reads the environment's options too, loads any plan library, and turns on the logs of --log.
// Throws UsageError.
CommandLine ParseCommandLine(std::span<const std::string> arguments);

}  // namespace kelpie::vm
