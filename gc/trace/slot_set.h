// A set of slots in the heap, which write barriers add to and a pause takes from.
#pragma once

#include "gc/model/mutator.h"
#include "gc/space/arena.h"
#include "gc/trace/address_set.h"

namespace kelpie::gc {

class SlotSet {
 public:
  explicit SlotSet(const Arena& arena) : contracts_(arena.contracts()), slots_(arena.addresses()) {}

  // Many mutators may call this at once.
  void Add(const Mutator& /*mutator*/, Address slot) { slots_.Add(slot); }
  void AddAll(Slots slots) { slots_.AddAll(slots); }

  // Calls `visit(Slot)` once for each member, and empties the set. Only in a pause.
  template <typename Visitor>
  void Drain(Visitor&& visit) {
    contracts_.RequirePause("SlotSet::Drain()");
    slots_.Drain([&](Address slot) { visit(Slot(slot)); });
    slots_.Trim();
  }

 private:
  const Contracts& contracts_;
  AddressSet slots_;
};

}  // namespace kelpie::gc
