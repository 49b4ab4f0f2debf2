// The cache lines that one emulated transaction has read and written.
//
// It writes memory in place, but only while it is the one running. Before any other code runs,
// Hide() puts the old contents back; so nothing can see its writes before it commits, not even
// native code. And if native code has changed one of its lines meanwhile, Reveal() finds that by
// comparing.
#pragma once

#include <array>
#include <cstdint>
#include <unordered_map>
#include <vector>

#include "gc/base/units.h"

namespace kelpie::gc::htm {

// Lines are named by their addresses.
class Footprint {
 public:
  enum class Use : uint8_t { kNone, kRead, kWritten };

  // Call it before the access.
  void Record(Address line, bool write);
  Use UseOf(Address line) const;

  void Hide();

  // Returns false, and stays hidden, if any of the lines has changed.
  bool Reveal();

  // After a commit, or when hidden.
  void Clear();

 private:
  using Contents = std::array<uint8_t, kCacheLine>;

  struct Line {
    Address address;
    bool written;
    Contents before;
    Contents after;  // Only while hidden.
  };

  std::vector<Line> lines_;
  std::unordered_map<Address, size_t> index_;
};

}  // namespace kelpie::gc::htm
