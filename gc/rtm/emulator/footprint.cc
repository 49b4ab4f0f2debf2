#include "gc/rtm/emulator/footprint.h"

#include <algorithm>
#include <bit>

namespace kelpie::gc {

void Footprint::Record(Address line, uint64_t written) {
  const auto [entry, added] = index_.try_emplace(line, lines_.size());
  Line& known = added ? lines_.emplace_back(Line{line}) : lines_[entry->second];
  for (uint64_t fresh = written & ~known.written; fresh != 0; fresh &= fresh - 1) {
    known.other[std::countr_zero(fresh)] = At<uint8_t>(line)[std::countr_zero(fresh)];
  }
  known.written |= written;
}

Footprint::Use Footprint::UseOf(Address line) const {
  const auto entry = index_.find(line);
  if (entry == index_.end()) return Use::kNone;
  return lines_[entry->second].written != 0 ? Use::kWritten : Use::kRead;
}

void Footprint::SwapWritten(Line& line) {
  for (uint64_t left = line.written; left != 0; left &= left - 1) {
    std::swap(line.other[std::countr_zero(left)],
              At<uint8_t>(line.address)[std::countr_zero(left)]);
  }
}

void Footprint::Hide() {
  for (Line& line : lines_) {
    SwapWritten(line);
    line.hidden = *At<Contents>(line.address);
  }
}

bool Footprint::Reveal() {
  if (std::ranges::any_of(
          lines_, [](const Line& line) { return *At<Contents>(line.address) != line.hidden; }))
    return false;
  std::ranges::for_each(lines_, SwapWritten);
  return true;
}

void Footprint::Overlook() {
  for (Line& line : lines_) line.hidden = *At<Contents>(line.address);
}

void Footprint::Clear() {
  // One by one, as clear() takes as long as the largest transaction so far was big.
  for (const Line& line : lines_) index_.erase(line.address);
  lines_.clear();
}

}  // namespace kelpie::gc
