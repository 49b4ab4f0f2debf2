// The mirrored to-space. Each region is mapped twice, and at any time references to it are good
// through one of the two views. Switching a region's view moves its objects without copying a byte.
#pragma once

#include "gc/space/arena.h"

namespace kelpie::plans::collie {

class Views {
 public:
  explicit Views(const gc::Arena& arena)
      : arena_(arena), stale_(arena.addresses()), mirrored_(arena.addresses()) {}

  // ---- For barriers. Null is never stale, though the probe may say so. ----

  bool IsStale(gc::Ref object) const { return object && stale_[object.address()] != 0; }
  gc::Probe IsStale(const gc::Probe& object) const { return stale_.At(object); }
  gc::Ref Mirror(gc::Ref object) const { return gc::Ref(object.address() ^ arena_.mirror_bit()); }

  // Figure 3: puts the mirror in place of `stale`, unless the slot has changed, and loads it again.
  gc::Ref Heal(gc::Slot slot, gc::Ref stale) const {
    slot.CompareExchange(stale, Mirror(stale));
    return slot.Load();
  }

  // ---- For the collector. ----

  // The bit that good references to the region have.
  gc::Address GoodView(const gc::Region& region) const {
    return mirrored_[region.begin] != 0 ? arena_.mirror_bit() : 0;
  }

  // Makes `view` stale, and the other one good. Doing it twice changes nothing.
  void Switch(const gc::Region& region, gc::Address view) {
    stale_.Set(region.begin | view, 1);
    mirrored_.Set(region.begin, view == 0 ? 1 : 0);
  }

  // Once no stale reference to the region is left. If it is `empty`, it goes back to the view in
  // which objects are allocated.
  void Settle(const gc::Region& region, bool empty) {
    stale_.Set(region.begin, 0);
    stale_.Set(region.begin | arena_.mirror_bit(), 0);
    if (empty) mirrored_.Set(region.begin, 0);
  }

 private:
  const gc::Arena& arena_;
  gc::RegionTable stale_;
  gc::RegionTable mirrored_;  // By canonical address.
};

}  // namespace kelpie::plans::collie
