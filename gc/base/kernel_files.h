// Reads the small text files in which the kernel describes itself, under /proc and /sys.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace kelpie::gc {

// Both give nothing if there is no such file.
std::vector<std::string> ReadParts(const std::string& path, char separator);
// From the first line that starts with `label`, up to the first word that is not a number.
std::vector<int64_t> ReadNumbers(const std::string& path, std::string_view label = "");

// The fields of a process's or a thread's "stat" that follow its name. The first is its state,
// which proc(5) numbers 3.
std::vector<std::string> ReadTaskStatus(const std::string& folder);

std::vector<std::string> WordsOf(const std::string& line);

}  // namespace kelpie::gc
