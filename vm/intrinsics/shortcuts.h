// The methods of the JDK that compiled code can do without entering the runtime, or faster than
// their bytecode would. See jit::Shortcut.
#pragma once

#include <map>

#include "jit/abi.h"
#include "vm/objects/objects.h"

namespace kelpie::vm {

// Null if there is none.
const jit::Shortcut* FindShortcut(const Method& method);

// By class, and then by name and descriptor.
using ShortcutTable = std::map<std::string_view, std::map<std::string, jit::Shortcut, std::less<>>>;
// Those that this processor has instructions for.
void AddCipherShortcuts(ShortcutTable& table);

// For System.arraycopy, Object.clone and Array.newInstance.
int64_t TryCopyArray(gc::Mutator& mutator, Ref from, int32_t from_index, Ref to, int32_t to_index,
                     int32_t count);
Ref TryClone(gc::Mutator& mutator, Ref original);
Ref TryNewArray(gc::Mutator& mutator, Ref element_mirror, int32_t length);

}  // namespace kelpie::vm
