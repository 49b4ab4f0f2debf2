// Which space a class asks for, through the class flags of package kelpie and through --concurrent.
#pragma once

#include <span>
#include <string>

#include "vm/model/class.h"

namespace kelpie::vm {

// A class's own flag counts first, then one that it inherits, and then `concurrent_patterns`: names
// as in Java source, with * and ?. An array inherits @ConcurrentCollection from its elements, but
// no other flag.
gc::Placement PlacementFor(const Class& klass, std::span<const std::string> concurrent_patterns);

}  // namespace kelpie::vm
