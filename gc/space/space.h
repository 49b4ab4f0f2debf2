// A space is a part of the heap with one policy. Plans are composed of them.
#pragma once

#include <string>
#include <utility>

#include "gc/base/workers.h"
#include "gc/space/arena.h"

namespace kelpie::gc {

class Space : NonCopyable {
 public:
  Space(Arena& arena, std::string name) : arena_(arena), name_(std::move(name)) {}
  virtual ~Space() = default;

  const std::string& name() const { return name_; }
  Arena& arena() const { return arena_; }

  // Which of a mutator's allocation buffers is this space's.
  unsigned index() const { return index_; }

  // Whether the space holds an object at `address`, as far as it can tell without tracing.
  virtual bool Contains(Address address) const = 0;

  // Frees the unmarked objects among those allocated before `era`. May run beside mutators.
  virtual void Sweep(uint64_t era) = 0;

  // The same, for a space that can share the work out.
  virtual void SweepInParallel(uint64_t era, Workers& /*workers*/) { Sweep(era); }

  // Forgets the last marking. May run beside mutators, unless new objects are being born marked.
  virtual void ClearMarks() = 0;

 private:
  friend class Heap;

  Arena& arena_;
  std::string name_;
  unsigned index_ = 0;
};

// A space for small objects, made of regions, that mutators allocate in through their buffers.
class BufferedSpace : public Space {
 public:
  using Space::Space;

  // Finds at least `bytes` for a buffer. Returns an empty range if that would take the arena's use
  // over `ceiling`. Called by many mutators at once.
  virtual Range TakeBuffer(size_t bytes, size_t ceiling) = 0;

  // The same, for a CopyBuffer.
  virtual Range TakeForCopying(size_t bytes, size_t ceiling) { return TakeBuffer(bytes, ceiling); }
  // Takes back the end of a buffer, which may be empty.
  virtual void ReturnBuffer(Range unused) = 0;

  // When memory is short: stops counting the ends of regions that nothing will be put in.
  virtual void SetAsideEnds() {}

  bool Contains(Address address) const final {
    return arena().InRegions(address) && arena().RegionOf(address).owner.load() == this;
  }
  void ClearMarks() final;
  // Contains(), for a filter, once the heap knows of the space. It may be non-zero for null.
  Probe Holds(const Probe& address) const {
    return arena().owners().At(address).And(Probe::Constant(1U << index()));
  }

  std::vector<Region*> regions() const { return arena().RegionsOf(*this); }
  size_t bytes() const { return region_count_.load() * kRegionSize; }

  // How much of that is free for it to give out again, and the rest.
  size_t hole_bytes() const { return hole_bytes_.load(); }
  size_t occupied_bytes() const { return bytes() - std::min(bytes(), hole_bytes()); }

  Region* TakeRegion(size_t ceiling);
  // It also clears the marks in the region.
  void Release(Region& region);

 protected:
  // A space that reuses parts of its regions calls this whenever their total changes. Logs, charts
  // and the sizing of the heap then count them as free.
  void ReportHoles(size_t bytes) { arena().holes_ += bytes - hole_bytes_.exchange(bytes); }

 private:
  std::atomic<size_t> hole_bytes_ = 0;
  std::atomic<size_t> region_count_ = 0;
};

}  // namespace kelpie::gc
