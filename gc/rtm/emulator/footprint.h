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

namespace kelpie::gc {

// Lines are named by their addresses.
class Footprint {
 public:
  enum class Use : uint8_t { kNone, kRead, kWritten };

  // Call it before the access. `written` has a bit for each byte of the line that it will write.
  void Record(Address line, uint64_t written);
  Use UseOf(Address line) const;

  void Hide();

  // Returns false, and stays hidden, if any of the lines has changed.
  bool Reveal();

  // When hidden: takes the lines to be as they were, as a faulty processor might.
  void Overlook();

  // After a commit, or when hidden.
  void Clear();

 private:
  using Contents = std::array<uint8_t, kCacheLine>;

  struct Line {
    Address address;
    // Undoing goes by the byte, since the rest of a line may be the emulator's own malloc memory.
    uint64_t written;
    Contents other;  // For written bytes: what they held before, or while hidden, what was written.
    Contents hidden;  // What the line held when it was hidden.
  };

  static void SwapWritten(Line& line);

  std::vector<Line> lines_;
  std::unordered_map<Address, size_t> index_;
};

}  // namespace kelpie::gc
