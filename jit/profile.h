// What is remembered about a method from one compilation to the next. Compiled code bumps the
// counts without atomics, as they are only hints.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <span>

#include "gc/base/sync.h"
#include "vm/model/class.h"

namespace kelpie::vm {

// What quick code has seen at a branch, a virtual call or a store into an array of references.
struct Site {
  uint32_t bci = 0;
  // For a branch, the times that it was not taken and taken. Otherwise the times that the object
  // was of each of `classes`, and of any other.
  std::array<uint32_t, 3> counts{};
  std::array<uint32_t, 2> classes{};  // The first two. Either may have been unloaded since.
};

// Any thread may call this.
struct MethodProfile {
  static MethodProfile& Of(Method& method);

  Site& SiteAt(uint32_t bci) const;
  Link& LinkAt(Method& method, uint32_t bci);
  Link* FindLink(uint32_t bci);
  // A new one has `first_entry` as its entry.
  Method& StandInAt(Method& method, EntryPoint point, gc::Address first_entry);

  int32_t calls = 0;  // For a loop's stand-in, turns of the loop.
  int32_t delay = 0;  // How many of those do not count towards its being optimised.
  std::span<Site> sites;

  // Evidence from traps.
  uint32_t failed_hoists = 0;
  uint32_t declined_shortcuts = 0;
  uint32_t changed_call_sites = 0;
  uint32_t other_traps = 0;     // After which quick code corrects the profile by itself.
  uint32_t traps_in_loops = 0;  // In its stand-ins. Each leaves frames behind until it returns.

  // Written under the compiler's lock.
  std::atomic<int32_t> optimisations = 0;
  std::atomic<bool> optimised = false;
  std::atomic<uint32_t> hot_bytes = 0;  // Of its optimised code, less the cold parts.
  gc::Address quick_entry = 0;          // The code that counts.

  std::atomic<bool> queued = false;  // The runtime's.

  gc::SpinLock lock;
  std::map<uint32_t, Link*> links;
  std::map<EntryPoint, Method*> stand_ins;
};

}  // namespace kelpie::vm
