// Finds the OpenJDK 17 whose class library Kelpie runs.
#pragma once

#include <string>

namespace kelpie::vm {

// KELPIE_JDK if that is set; else JAVA_HOME if it is a 17; else the first 17 in /usr/lib/jvm or on
// the PATH. Throws std::runtime_error.
std::string FindJdk();

}  // namespace kelpie::vm
