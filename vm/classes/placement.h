// Which space a class asks for, through the class flags of package kelpie and through --concurrent.
#pragma once

#include <span>
#include <string>

#include "vm/model/class.h"

namespace kelpie::vm {

class Placements {
 public:
  explicit Placements(std::span<const std::string> concurrent_patterns)
      : patterns_(concurrent_patterns), used_(patterns_.size()) {}

  // A class's own flag counts first, then one that it inherits, and then the patterns: names as in
  // Java source, with * and ?. An array inherits @ConcurrentCollection from its elements, but no
  // other flag.
  gc::Placement For(const Class& klass);

  // Those that no class has matched.
  std::vector<std::string> UnusedPatterns() const;

 private:
  bool IsNamed(const Class& klass);

  std::span<const std::string> patterns_;
  std::vector<std::atomic<bool>> used_;
};

}  // namespace kelpie::vm
