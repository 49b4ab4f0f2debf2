// An annotated disassembly of a compiled method, for --dump-asm.
#pragma once

#include <string>
#include <vector>

#include "jit/back/assembler.h"

namespace kelpie::jit {

// Decodes the installed bytes, so it shows what really runs.
std::string MakeListing(const CompiledMethod& compiled, const std::vector<Note>& notes);

}  // namespace kelpie::jit
