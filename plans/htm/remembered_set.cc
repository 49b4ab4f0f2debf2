#include "plans/htm/remembered_set.h"

#include <algorithm>

namespace kelpie::plans::htm {
namespace {

constexpr size_t kFirstCapacity = 8;
constexpr size_t kCapacityGrowth = 4;

// Different entries have different hashes, so the tree is at most 32 deep.
uint64_t Hash(Entry entry) {
  constexpr uint64_t kGoldenRatio = 0x9E3779B97F4A7C15;
  return (entry.bits() ^ entry.bits() >> 32) * kGoldenRatio;
}

}  // namespace

RememberedSet::~RememberedSet() {
  Discard();
  allowance_.Return(logged_bytes_);
}

uint16_t* RememberedSet::BranchFor(Entry entry, size_t size) const {
  const Entry* entries = logged_data_.load();
  Branches* branches = branches_data_.load();
  size_t node = 0;
  for (uint64_t hash = Hash(entry); entries[node] != entry; hash <<= 2) {
    uint16_t& branch = branches[node][hash >> 62];
    node = std::atomic_ref(branch).load();
    if (node == 0 || node >= size) return &branch;
  }
  return nullptr;
}

void RememberedSet::AddLogged(Entry entry) {
  if (overflowed()) return;
  if (const size_t seen = logged_size_.load(); seen != 0 && BranchFor(entry, seen) == nullptr)
    return;
  Append(entry, /*searches=*/true);
}

void RememberedSet::AddUnique(Entry entry) {
  if (!overflowed()) Append(entry, /*searches=*/false);
}

void RememberedSet::Append(Entry entry, bool searches) {
  const std::scoped_lock guard(lock_);
  const size_t size = logged_.size();
  if (size == kMostLogged || (size == logged_.capacity() && !Grow()))
    return overflowed_.store(true);
  if (searches && size != 0) {
    uint16_t* branch = BranchFor(entry, size);
    if (branch == nullptr) return;
    // Relaxed, since no reader follows it until it has seen the size below.
    std::atomic_ref(*branch).store(static_cast<uint16_t>(size), std::memory_order_relaxed);
  }
  branches_.emplace_back();
  logged_.push_back(entry);
  // Pairs with the loads above and in LoggedSoFar().
  logged_size_.store(size + 1, std::memory_order_release);
}

bool RememberedSet::Grow() {
  const size_t capacity = std::max(kFirstCapacity, kCapacityGrowth * logged_.size());
  const size_t bytes = capacity * (sizeof(Entry) + sizeof(Branches));
  if (!allowance_.TryTake(bytes, bytes)) return false;
  logged_bytes_ += bytes;

  std::vector<Entry> entries;
  std::vector<Branches> branches;
  entries.reserve(capacity);
  branches.reserve(capacity);
  entries.assign(logged_.begin(), logged_.end());
  branches.assign(branches_.begin(), branches_.end());
  logged_.swap(entries);
  branches_.swap(branches);
  if (!entries.empty()) outgrown_.emplace_back(std::move(entries), std::move(branches));
  logged_data_.store(logged_.data());
  branches_data_.store(branches_.data());
  return true;
}

void RememberedSet::Discard() {
  std::vector<Entry> found;  // Freed once the lock has been released.
  const std::scoped_lock guard(found_lock_);
  found = allowance_.Release(found_);
}

}  // namespace kelpie::plans::htm
