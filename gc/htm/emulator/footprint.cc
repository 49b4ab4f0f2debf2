#include "gc/htm/emulator/footprint.h"

#include <algorithm>

namespace kelpie::gc::htm {

void Footprint::Record(Address line, bool write) {
  const auto [entry, added] = index_.try_emplace(line, lines_.size());
  if (added) lines_.push_back({line, false, *At<Contents>(line)});
  lines_[entry->second].written |= write;
}

Footprint::Use Footprint::UseOf(Address line) const {
  const auto entry = index_.find(line);
  if (entry == index_.end()) return Use::kNone;
  return lines_[entry->second].written ? Use::kWritten : Use::kRead;
}

void Footprint::Hide() {
  for (Line& line : lines_) {
    if (!line.written) continue;
    line.after = *At<Contents>(line.address);
    *At<Contents>(line.address) = line.before;
  }
}

bool Footprint::Reveal() {
  if (std::ranges::any_of(
          lines_, [](const Line& line) { return *At<Contents>(line.address) != line.before; }))
    return false;
  for (const Line& line : lines_) {
    if (line.written) *At<Contents>(line.address) = line.after;
  }
  return true;
}

void Footprint::Clear() {
  // One by one, as clear() takes as long as the largest transaction so far was big.
  for (const Line& line : lines_) index_.erase(line.address);
  lines_.clear();
}

}  // namespace kelpie::gc::htm
