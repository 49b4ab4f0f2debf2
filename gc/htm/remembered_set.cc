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
    if (logged_.size() >= kCapacity) return overflowed_.store(true);
    index_.assign(std::max(kSmallestIndex, 4 * index_.size()), Entry());
    for (const Entry old : logged_) BucketFor(old) = old;
  }
  Entry& bucket = BucketFor(entry);
  if (bucket == entry) return;
  bucket = entry;
  logged_.push_back(entry);
}

void RememberedSet::Discard() {
  const std::scoped_lock guard(lock_);
  found_ = std::vector<Entry>();
  logged_ = std::vector<Entry>();
  index_ = std::vector<Entry>();
}

}  // namespace kelpie::gc::htm
