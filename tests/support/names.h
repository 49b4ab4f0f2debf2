// For choosing and naming test cases.
#pragma once

#include <cctype>
#include <cstdlib>
#include <string>

namespace kelpie::testing {

// The environment variable `name`, by which a soak asks for more than a test does.
inline int Setting(const char* name, int otherwise) {
  const char* value = std::getenv(name);
  return value != nullptr ? std::stoi(value) : otherwise;
}

// Makes a test's name of any text.
inline std::string Identifier(std::string_view text) {
  std::string name;
  for (const char c : text) {
    if (std::isalnum(static_cast<unsigned char>(c)) != 0) {
      name += c;
    } else if (!name.empty() && name.back() != '_') {
      name += '_';
    }
  }
  return name;
}

}  // namespace kelpie::testing
