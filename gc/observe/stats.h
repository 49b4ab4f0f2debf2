// The counts behind --stats. Any thread may add to them.
#pragma once

#include <atomic>
#include <map>
#include <string>

#include "gc/base/host.h"
#include "gc/observe/durations.h"

namespace kelpie::gc {

struct TransactionCounts {
  // Counts a transaction that ended with `status`, which is kStarted for a commit.
  void Record(uint32_t status);

  std::atomic<uint64_t> commits = 0;
  std::atomic<uint64_t> conflict_aborts = 0;
  std::atomic<uint64_t> capacity_aborts = 0;
  std::atomic<uint64_t> explicit_aborts = 0;
  std::atomic<uint64_t> other_aborts = 0;
};

struct BriefPauseCounts {
  std::atomic<uint64_t> completed = 0;
  std::atomic<uint64_t> postponed = 0;
  std::atomic<uint64_t> led_by_mutators = 0;
  std::atomic<uint64_t> finished_by_mutators = 0;  // After another thread had committed.
  std::atomic<Nanos> stopped = 0;                  // For how long in all they had every mutator.
};

struct Stats {
  // A count of the plan's own, which --stats lists under "counters". Only in its constructor.
  std::atomic<uint64_t>& Counter(const std::string& name) { return counters[name]; }

  // Counts whole buffers as they are zeroed, and takes back what is unused when they are retired.
  std::atomic<uint64_t> bytes_allocated = 0;
  alignas(kCacheLine) std::atomic<uint64_t> collections = 0;
  std::atomic<uint64_t> bytes_copied = 0;
  std::atomic<uint64_t> bytes_copied_concurrently = 0;
  std::atomic<uint64_t> batches = 0;  // Batches of concurrently copied objects that were published.
  std::atomic<uint64_t> fallbacks = 0;  // Those published in a pause because transactions failed.
  std::atomic<uint64_t> popular_regions = 0;
  alignas(kCacheLine) TransactionCounts collector_transactions;
  alignas(kCacheLine) TransactionCounts mutator_transactions;
  alignas(kCacheLine) BriefPauseCounts brief_pauses;
  Durations pauses;  // Every time a thread was held by the collector, stalls included.
  Durations stalls;  // Every time an allocation waited for a concurrent collection.
  std::atomic<Nanos> stopped = 0;       // For how long every mutator was, brief pauses apart.
  std::atomic<Nanos> compiler_cpu = 0;  // Processor time that the runtime has spent compiling.
  std::map<std::string, std::atomic<uint64_t>> counters;
};

}  // namespace kelpie::gc
