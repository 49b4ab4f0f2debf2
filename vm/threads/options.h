// How a VM is set up, and what it is to run.
#pragma once

#include <map>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "gc/heap/options.h"
#include "vm/classfile/reader.h"

namespace kelpie::vm {

inline constexpr const char* kVersion = "0.1";
// The JDK's name for what -Xbootclasspath/a gives.
inline constexpr const char* kBootPathProperty = "jdk.boot.class.path.append";

// Classes that the boot loader finds before the JDK's, by name: those of package kelpie.
using BuiltinClasses = std::map<std::string_view, Bytes>;

struct VmOptions {
  bool IsOn(const std::string& flag) const { return flags.at(flag) == "true"; }

  gc::HeapOptions heap;
  std::string jdk_home;
  BuiltinClasses builtin_classes;

  std::string main;  // A class's name, or with `is_jar` a file's.
  bool is_jar = false;
  std::vector<std::string> arguments;
  std::vector<std::string> vm_arguments;
  std::map<std::string, std::string> properties;
  // HotSpot's -XX flags, with the values that they have here; and those that were given.
  std::map<std::string, std::string> flags;
  std::set<std::string> given_flags;

  bool assertions = false;
  bool system_assertions = false;
  // By the name of a class, or of a package and then "...". The most specific counts.
  std::map<std::string, bool> assertion_rules;

  // Beside the annotated classes, those whose names match one of these go to concurrent regions.
  std::vector<std::string> concurrent_patterns;

  unsigned carriers = 0;  // Zero leaves it to the scheduler.
  size_t stack_bytes = 1 * gc::kMiB;
  int32_t hot_calls = 1000;
  bool batch = false;  // A thread waits while its hot method is optimised.
  bool escape_analysis = true;
  bool verify_compiler = false;
  bool perf_map = false;
  int32_t trap_stress = 0;
  std::vector<std::string> dump_asm;
};

}  // namespace kelpie::vm
