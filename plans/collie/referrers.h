// Each object's referrer set: the slots in which marking found it, up to a cap (section 6.1). And
// the objects that are pinned, because they may have referrers that are not in their sets.
#pragma once

#include <memory>
#include <vector>

#include "gc/space/arena.h"
#include "gc/space/region_table.h"

namespace kelpie::plans::collie {

// Either view of an address may be given. Only Pin() and IsPinned() are for other threads.
class Referrers {
 public:
  // A slot, and the word of the region at which the object that it refers to begins.
  struct Entry {
    uint64_t word : 15;
    uint64_t slot : 48;
    bool rehomed : 1 = false;  // The slot is in a new copy.
  };

  Referrers(const gc::Arena& arena, size_t cap)
      : arena_(arena),
        cap_(cap),
        pinned_(arena.range(), arena.mirror_bit()),
        freed_(arena.addresses()) {}

  void Pin(gc::Ref object) {
    if (arena_.InRegions(object.address())) pinned_.Mark<true>(object);
  }
  bool IsPinned(gc::Ref object) const { return pinned_.IsMarked(object); }
  bool HasPinnedObject(const gc::Region& region) const;

  // While marking. When the sets grow too large, it pins the objects of the regions that have the
  // most entries, and forgets those. They are mostly dense or popular, and so would stay anyway.
  void Record(gc::Slot slot, gc::Ref object);
  // Forgets the sets of every region but these, and makes theirs ready for Of(). It pins each
  // object there that has too many referrers. It is slow.
  void KeepOnly(std::span<gc::Region* const> regions);
  // Drops the slots that have been overwritten, just before the region's objects move.
  void Prune(const gc::Region& region, gc::Address stale_view);
  void NoteFreed(const gc::Region& region) { freed_.Set(region.begin, 1); }

  // Empty if the object's region has no sets.
  std::span<Entry> Of(gc::Ref object);
  void Forget(const gc::Region& region);
  // Forgets every set and pin. No barrier may be pinning.
  void Clear();

 private:
  static constexpr size_t kWords = gc::kRegionSize / gc::kWordSize;
  // The sets may take one part in this many of the heap's greatest size.
  static constexpr size_t kShare = 10;

  struct Sets {
    std::vector<Entry> entries;
    bool given_up = false;
  };

  gc::Ref ObjectOf(size_t index, Entry entry) const {
    return gc::Ref(arena_.regions()[index].begin + entry.word * gc::kWordSize);
  }
  void GiveUpTheLargest();
  static uint64_t WordOf(gc::Ref object) { return object.address() / gc::kWordSize % kWords; }

  const gc::Arena& arena_;
  const size_t cap_;
  gc::MarkBitmap pinned_;
  gc::RegionTable freed_;
  std::vector<std::unique_ptr<Sets>> sets_;  // By Arena::IndexOf().
  size_t capacity_ = 0;                      // Of all their entries, while marking.
};

}  // namespace kelpie::plans::collie
