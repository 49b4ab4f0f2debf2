// What to tell someone who has given an option that Kelpie does not have.
#pragma once

#include <string>
#include <string_view>

namespace kelpie::vm {

// `name` is the option, up to any equals sign.
std::string AdviceForUnknown(std::string_view name);

}  // namespace kelpie::vm
