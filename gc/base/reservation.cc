#include "gc/base/reservation.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <bit>
#include <cstdlib>
#include <new>

#include "gc/base/host.h"
#include "gc/base/print.h"

namespace kelpie::gc {
namespace {

constexpr size_t kHugePageSize = 2 * kMiB;
// Whole huge pages; and enough that the system call is nothing beside the faults that follow it.
constexpr size_t kCommitStep = 2 * kHugePageSize;
constexpr size_t kLowMemorySize = 384 * kMiB;

constinit std::atomic<size_t> low_memory_used = 0;

// A seeded run must not depend on where the system puts things, and programs can see these
// addresses.
void* PreferredAddress(Reservation::Kind kind) {
  if (!host().seeded()) return nullptr;
  switch (kind) {
    case Reservation::Kind::kHeap:
    case Reservation::Kind::kMirrored: return At<void>(Address{1} << 44);
    case Reservation::Kind::kLow: return At<void>(1024 * kMiB);
    case Reservation::Kind::kLowTable: return At<void>(1024 * kMiB + kLowMemorySize);
    case Reservation::Kind::kCode: return At<void>(1536 * kMiB);
    default: return nullptr;
  }
}

// Anywhere near `hint`, or else exactly `at`. Returns an empty range if the system refuses.
Range Map(size_t bytes, int protection, int flags, void* hint, Address at) {
  flags |= MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | (at != 0 ? MAP_FIXED_NOREPLACE : 0);
  void* memory = mmap(at != 0 ? At<void>(at) : hint, bytes, protection, flags, -1, 0);
  return memory != MAP_FAILED ? Range{AddressOf(memory), AddressOf(memory) + bytes} : Range{};
}

Reservation& LowMemory() {
  static Reservation& memory = *new Reservation(kLowMemorySize, Reservation::Kind::kLow);
  return memory;
}

}  // namespace

Reservation::Reservation(size_t bytes, Kind kind, Address at) {
  if (kind == Kind::kMirrored) {
    MapTwice(AlignUp(bytes, kPageSize), at);
    return;
  }
  const size_t alignment = kind == Kind::kHeap ? kHugePageSize : kPageSize;
  const size_t size = AlignUp(bytes, alignment);
  const size_t padded = at != 0 ? size : size + alignment - kPageSize;
  // Before any table can take its place.
  if (kind == Kind::kLowTable) LowMemory();
  const int low =
      kind == Kind::kLow || kind == Kind::kLowTable || kind == Kind::kCode ? MAP_32BIT : 0;
  protection_ = PROT_READ | PROT_WRITE | (kind == Kind::kCode ? PROT_EXEC : 0);
  if (kind != Kind::kPlain && kind != Kind::kLowTable)
    committed_ = std::vector<std::atomic<bool>>(AlignUp(size, kCommitStep) / kCommitStep);
  mapping_ =
      Map(padded, committed_.empty() ? protection_ : PROT_NONE, low, PreferredAddress(kind), at);
  if (mapping_.empty()) throw std::bad_alloc();
  range_.begin = AlignUp(mapping_.begin, alignment);
  range_.end = range_.begin + size;
}

void Reservation::MapTwice(size_t bytes, Address at) {
  mirror_bit_ = std::bit_ceil(bytes);
  mapping_ =
      Map((at != 0 ? 2 : 4) * mirror_bit_, PROT_NONE, 0, PreferredAddress(Kind::kMirrored), at);
  if (mapping_.empty()) throw std::bad_alloc();
  range_.begin = AlignUp(mapping_.begin, 2 * mirror_bit_);
  range_.end = range_.begin + bytes;

  file_ = memfd_create("kelpie heap", MFD_CLOEXEC);
  const auto map_at = [&](Address address) {
    return mmap(At<void>(address), bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, file_,
                0) != MAP_FAILED;
  };
  const bool mapped = ftruncate(file_, static_cast<off_t>(bytes)) == 0 && map_at(range_.begin) &&
                      map_at(range_.begin | mirror_bit_);
  if (mapped) return;
  close(file_);
  munmap(At<void>(mapping_.begin), mapping_.size());
  throw std::bad_alloc();
}

Reservation::~Reservation() {
  munmap(At<void>(mapping_.begin), mapping_.size());
  if (file_ >= 0) close(file_);
}

bool Reservation::IsFree(Range pages) {
  const Range trial = Map(pages.size(), PROT_NONE, 0, nullptr, pages.begin);
  if (!trial.empty()) munmap(At<void>(trial.begin), trial.size());
  return trial.begin == pages.begin;
}

bool Reservation::TryCommit(Range part) {
  const size_t last =
      std::min((part.end + kPageSize - begin()) / kCommitStep + 1, committed_.size());
  size_t first = (part.begin - begin()) / kCommitStep;
  while (first < last && committed_[first].load()) ++first;
  if (first >= last) return true;
  const Range steps = {begin() + first * kCommitStep,
                       std::min(begin() + last * kCommitStep, end())};
  if (mprotect(At<void>(steps.begin), steps.size(), protection_) != 0) return false;
  for (; first < last; ++first) committed_[first].store(true);
  return true;
}

void Reservation::Commit(Range part) {
  if (TryCommit(part)) return;
  Print(stderr, "kelpie: the system refuses more memory; lower -Xmx, or raise ulimit -d\n");
  std::_Exit(EXIT_FAILURE);
}

void Reservation::Discard(Range pages) const {
  madvise(At<void>(pages.begin), pages.size(), mirror_bit_ != 0 ? MADV_REMOVE : MADV_DONTNEED);
}

void Reservation::UseHugePages(bool use) const {
  madvise(At<void>(range_.begin), range_.size(), use ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
}

void Reservation::Touch(Range pages) {
  for (Address page = pages.begin; page < pages.end; page += kPageSize) {
    // Relaxed: only the fault matters. An atomic, as other threads may be writing the same word.
    std::atomic_ref(*At<uint64_t>(page)).fetch_add(0, std::memory_order_relaxed);
  }
}

// One call for many pages costs less than a fault for each. An older kernel just refuses.
void Reservation::PrepareAhead(Range taken) {
  constexpr size_t kStep = 64 * kKiB;
  const Address first = AlignUp(taken.begin, kStep);
  if (first < taken.end && taken.size() < kStep)
    madvise(At<void>(first), kStep, MADV_POPULATE_WRITE);
}

void Reservation::Guard(Range pages) {
  if (mprotect(At<void>(pages.begin), pages.size(), PROT_NONE) != 0) throw std::bad_alloc();
}

void* AllocateLow(size_t bytes) {
  const size_t offset = low_memory_used.fetch_add(AlignUp(bytes, kWordSize));
  const Range taken = {LowMemory().begin() + offset, LowMemory().begin() + offset + bytes};
  if (offset + bytes > kLowMemorySize || !LowMemory().TryCommit(taken)) throw std::bad_alloc();
  Reservation::PrepareAhead(taken);
  return At<void>(taken.begin);
}

Range LowMemoryInUse() {
  const Address begin = LowMemory().begin();
  return {begin, begin + std::min(low_memory_used.load(), kLowMemorySize)};
}

}  // namespace kelpie::gc
