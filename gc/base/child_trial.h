// Tries something that may crash, hang or damage memory, in a copy of the process.
#pragma once

#include <functional>
#include <optional>
#include <string>

namespace kelpie::gc {

// Returns nothing if `trial` returns. Otherwise it says what went wrong: the message of what was
// thrown, or how the child ended. The trial may take a second of processor time. No other thread
// may be running.
std::optional<std::string> TryInChild(const std::function<void()>& trial);

}  // namespace kelpie::gc
