// How a heap is set up.
#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "gc/base/units.h"

namespace kelpie::gc {

class Processor;

struct HeapOptions {
  std::string plan;
  std::map<std::string, uint64_t> tuning;  // The plan's own options, by name.
  size_t max_bytes = 256 * kMiB;
  size_t initial_bytes = 256 * kMiB;
  unsigned gc_threads = 0;  // Zero leaves it to the plan.
  size_t stress_bytes = 0;  // Collect each time this much has been allocated. Zero is never.
  bool verify = false;
  // Of a reference in the heap: 4 or 8. Zero is 4 if the plan and the heap's size allow it.
  size_t reference_size = 0;
  bool pretouch = false;
  bool huge_pages = true;
  bool timeline = false;           // Keep a Timeline.
  Processor* processor = nullptr;  // What runs transactions. Null turns them off.
  // For measuring barriers: after the phase of this name, the collector waits until it is needed.
  std::string hold_after = {};
  std::string why_no_processor = "they were not asked for";
  std::string command = {};  // That started the run, for the statistics.
};

}  // namespace kelpie::gc
