// Compiled methods, their stack maps, and the memory that they live in.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "gc/base/reservation.h"
#include "gc/space/run_set.h"
#include "jit/trap.h"

namespace kelpie::jit {

// A place in the program. Inlining makes chains of them.
struct Position {
  static constexpr uint32_t kNoCaller = ~0U;
  static constexpr char kLocked = 'M';

  vm::Method* method;
  uint32_t bci;
  uint32_t caller;
  // For a trap, the method's state here, as vm::EntryPoint has it. A synchronized method's has
  // kLocked before that, for the object that it holds. An index into Graph::layouts until the
  // method is sealed, and then for CompiledMethod::LayoutAt(). Zero is for none.
  uint32_t layout = 0;
  bool continued = false;  // Another frame has taken over, and this one only waits for it.
};

// A return address at which a frame can be walked.
struct Safepoint {
  uint32_t pc_offset = 0;
  uint32_t landing_offset = 0;  // Zero if an exception leaves the frame.
  uint32_t position = 0;
  uint32_t first_slot = 0;  // Into CompiledMethod::reference_slots.
  uint32_t slot_count = 0;
  uint16_t reference_registers = 0;  // Only where the call is to a stub that saves them.
};

struct CompiledMethod {
  // Takes the positions that the safepoints need, with their layouts, and frees the spare room in
  // every table. The tables last as long as the code does, and are larger than it. Each of
  // `all_positions` must come after its caller.
  void Seal(std::span<const Position> all_positions, std::span<const std::string> all_layouts);

  const Safepoint& SafepointAt(gc::Address return_pc) const;
  std::string_view LayoutAt(const Position& position) const { return &layouts[position.layout]; }

  // The words of the frame that hold references, counted from its stack pointer.
  std::span<const uint32_t> SlotsOf(const Safepoint& safepoint) const {
    return std::span(reference_slots).subspan(safepoint.first_slot, safepoint.slot_count);
  }

  vm::Method* method = nullptr;
  bool optimised = false;
  gc::Range code;
  uint32_t frame_size = 0;            // Without the return address.
  std::vector<Safepoint> safepoints;  // By pc_offset.
  std::vector<uint32_t> reference_slots;
  std::vector<Position> positions;
  std::string layouts;  // Each ends with a zero.
  std::vector<Trap> traps;
  gc::Ref constants;  // See Constants::MakeTable().
};

// One thread at a time may change it, while any look things up.
class CodeCache {
 public:
  CodeCache();

  // Throws JavaError when the cache is full.
  gc::Range Allocate(size_t bytes);

  // It stays until it is removed, which no frame may be of. Its memory is then free if `reuse`.
  const CompiledMethod& Register(std::unique_ptr<CompiledMethod> compiled);
  void Remove(const CompiledMethod& compiled, bool reuse);

  // Null if `pc` is not in a compiled method.
  const CompiledMethod* Find(gc::Address pc) const {
    return memory_.range().Contains(pc) ? OwnerOf(pc).load() : nullptr;
  }

  gc::Range range() const { return memory_.range(); }

 private:
  static constexpr size_t kAlignment = 64;

  // One byte more, as a return address may be just past the last instruction.
  static size_t Padded(size_t bytes) { return gc::AlignUp(bytes + 1, kAlignment); }

  void SetOwner(gc::Range code, const CompiledMethod* owner);
  std::atomic<const CompiledMethod*>& OwnerOf(gc::Address pc) const {
    return gc::At<std::atomic<const CompiledMethod*>>(
        owners_.begin())[(pc - memory_.begin()) / kAlignment];
  }

  gc::Reservation memory_;
  gc::Reservation owners_;
  gc::Address next_;
  gc::RunSet freed_;
};

}  // namespace kelpie::jit
