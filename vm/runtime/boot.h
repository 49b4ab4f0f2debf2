// Starts the class library, and then the program.
#pragma once

#include "vm/threads/thread.h"

namespace kelpie::vm {

// Runs on the first thread, which becomes "main".
void BootClassLibrary(Thread& t);

// Loads the main class and runs it.
void RunProgram(Thread& t);

}  // namespace kelpie::vm
