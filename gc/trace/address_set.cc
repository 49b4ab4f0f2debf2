#include "gc/trace/address_set.h"

#include <algorithm>
#include <mutex>
#include <utility>

namespace kelpie::gc {

AddressSet::AddressSet(Range addresses)
    : begin_(addresses.begin),
      members_(addresses),
      groups_((addresses.size() / kBlockSize + 1) * sizeof(uint64_t)) {}

void AddressSet::NoteGroup(Address address) {
  const size_t offset = (address - begin_) % kBlockSize;
  if (GroupsOf(address).fetch_or(uint64_t{1} << offset / SlotBitmap::kGroupSize) != 0) return;
  const std::scoped_lock guard(lock_);
  blocks_.push_back(address - offset);
  most_blocks_ = std::max(most_blocks_, blocks_.size());
}

Address AddressSet::TakeBlock() {
  const std::scoped_lock guard(lock_);
  if (blocks_.empty()) return 0;
  const Address block = blocks_.back();
  blocks_.pop_back();
  return block;
}

std::vector<Address> AddressSet::TakeBlocks() {
  const std::scoped_lock guard(lock_);
  return std::exchange(blocks_, {});
}

bool AddressSet::empty() const {
  const std::scoped_lock guard(lock_);
  return blocks_.empty();
}

void AddressSet::Trim() {
  constexpr size_t kBytesForABlock = 64 * sizeof(uint64_t);
  if (empty() && high_water_.HasEbbed(std::exchange(most_blocks_, 0) * kBytesForABlock))
    members_.Discard();
}

}  // namespace kelpie::gc
