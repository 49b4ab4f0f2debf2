// Java strings, to and from UTF-8.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "vm/objects/objects.h"

namespace kelpie::vm {

// Takes UTF-8, or the modified UTF-8 of class files. A byte that fits neither becomes U+FFFD.
Ref NewString(Thread& t, std::string_view text);
Ref NewStrings(Thread& t, const std::vector<std::string>& texts);

// For the system, and for names as class files have them. Both throw NullPointerException for null.
std::string ToUtf8(Thread& t, Handle string);
std::string ToModifiedUtf8(Thread& t, Handle string);

}  // namespace kelpie::vm
