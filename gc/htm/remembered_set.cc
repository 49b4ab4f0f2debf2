#include "gc/htm/remembered_set.h"

#include <algorithm>
#include <mutex>

namespace kelpie::gc::htm {
namespace {

constexpr size_t kFirstCapacity = 8;
constexpr size_t kGrowth = 4;

// Different entries have different hashes, so the tree is at most 32 deep.
uint64_t Hash(Entry entry) {
  constexpr uint64_t kGoldenRatio = 0x9E3779B97F4A7C15;
  return (entry.bits() ^ entry.bits() >> 32) * kGoldenRatio;
}

}  // namespace

void RememberedSet::AddLogged(Entry entry) {
  if (overflowed()) return;
  const std::scoped_lock guard(lock_);
  uint16_t* branch = nullptr;
  size_t node = 0;
  for (uint64_t hash = Hash(entry); node < logged_.size(); hash <<= 2) {
    if (logged_[node] == entry) return;
    branch = &branches_[node][hash >> 62];
    node = *branch != 0 ? *branch : logged_.size();
  }
  if (node == kMostLogged) return overflowed_.store(true);
  if (branch != nullptr) *branch = static_cast<uint16_t>(node);
  if (node == logged_.capacity()) Grow();
  branches_.emplace_back();
  logged_.push_back(entry);
  // Pairs with the load in LoggedSoFar().
  logged_size_.store(logged_.size(), std::memory_order_release);
}

void RememberedSet::Grow() {
  std::vector<Entry> larger;
  larger.reserve(std::max(kFirstCapacity, kGrowth * logged_.size()));
  larger.assign(logged_.begin(), logged_.end());
  if (!logged_.empty()) outgrown_.push_back(std::move(logged_));
  logged_ = std::move(larger);
  logged_data_.store(logged_.data());
  branches_.reserve(logged_.capacity());
}

void RememberedSet::Discard() {
  // Freed once the locks have been released.
  std::vector<Entry> found;
  std::vector<Entry> logged;
  std::vector<Branches> branches;
  std::vector<std::vector<Entry>> outgrown;
  const std::scoped_lock found_guard(found_lock_);
  const std::scoped_lock guard(lock_);
  found.swap(found_);
  logged_size_.store(0);
  logged.swap(logged_);
  branches.swap(branches_);
  outgrown.swap(outgrown_);
}

}  // namespace kelpie::gc::htm
