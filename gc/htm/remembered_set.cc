#include "gc/htm/remembered_set.h"

#include <algorithm>
#include <mutex>

namespace kelpie::gc::htm {
namespace {

constexpr size_t kSmallestIndex = 16;

}  // namespace

Entry& RememberedSet::BucketFor(Entry entry) {
  constexpr uint64_t kGoldenRatio = 0x9E3779B97F4A7C15;
  const uint64_t mixed = (entry.bits() ^ entry.bits() >> 32) * kGoldenRatio;
  for (size_t i = mixed >> 32;; ++i) {
    Entry& bucket = index_[i & (index_.size() - 1)];
    if (bucket == entry || bucket == Entry()) return bucket;
  }
}

void RememberedSet::AddLogged(Entry entry) {
  if (overflowed()) return;
  const std::scoped_lock guard(lock_);
  if (logged_.size() == index_.size() / 2) {
    if (logged_.size() >= kMostLogged) return overflowed_.store(true);
    index_.assign(std::max(kSmallestIndex, 4 * index_.size()), Entry());
    for (const Entry old : logged_) BucketFor(old) = old;
    std::vector<Entry> larger;
    larger.reserve(index_.size() / 2);
    larger.assign(logged_.begin(), logged_.end());
    if (!logged_.empty()) outgrown_.push_back(std::move(logged_));
    logged_ = std::move(larger);
    logged_data_.store(logged_.data());
  }
  Entry& bucket = BucketFor(entry);
  if (bucket == entry) return;
  bucket = entry;
  logged_.push_back(entry);
  // Pairs with the load in LoggedSoFar().
  logged_size_.store(logged_.size(), std::memory_order_release);
}

void RememberedSet::Discard() {
  // Freed once the locks have been released.
  std::vector<Entry> found;
  std::vector<Entry> logged;
  std::vector<Entry> index;
  std::vector<std::vector<Entry>> outgrown;
  const std::scoped_lock found_guard(found_lock_);
  const std::scoped_lock guard(lock_);
  found.swap(found_);
  logged_size_.store(0);
  logged.swap(logged_);
  index.swap(index_);
  outgrown.swap(outgrown_);
}

}  // namespace kelpie::gc::htm
