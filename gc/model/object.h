// What the toolkit knows about an object: where it is, how big, and where its references are.
//
//            63              32 31               1   0
//           +------------------+------------------+---+
//   word 0  | the binding's    | address of Shape | 0 |   a live object
//           +------------------+------------------+---+
//           | address of the copy                 | 1 |   forwarded
//           +-------------------------------------+---+
//
// A plan may ask for a second header word, which is then its own. Fields come next. An array keeps
// a 32-bit length in the last word before its elements.
#pragma once

#include <atomic>
#include <cstdint>
#include <span>

#include "gc/base/units.h"
#include "gc/model/narrowing.h"

namespace kelpie::gc {

// How firmly a reference object holds its referent.
enum class Strength : uint8_t {
  kStrong,  // Not a reference object.
  kSoft,    // Strong, until memory runs out.
  kWeak,
};

// When a reference object gives up a referent that a trace has not reached. A trace of a plan's
// own goes by Strength alone, which is safe, and leaves the rest to the Reaper.
enum class Stage : uint8_t {
  kFirst,    // Soft and weak references are cleared.
  kFinal,    // Then these are enqueued, once each, and their referents brought back to life.
  kPhantom,  // Then these are cleared, if their referents are dead still.
};

// The layout shared by all objects of one type. It lives in AllocateLow() memory, for ever unless
// it has a keeper.
struct Shape {
  uint32_t fixed_size = 0;   // The header and fields, or for an array all before the elements.
  uint8_t element_size = 0;  // Zero unless this is an array.
  bool reference_elements = false;
  Strength strength = Strength::kStrong;
  uint8_t alignment = kWordSize;  // An array's size is rounded up to this: see Arena::alignment().
  uint32_t referent_offset = 0;   // Of a reference object.
  std::span<const uint32_t>
      reference_offsets;  // Every reference field, but a referent only if kStrong.
  Stage stage = Stage::kFirst;
  uint16_t enqueued_offset = 0;  // For kFinal: a byte that is set once it has been enqueued.
  // Zero, or a pinned object that every object of this shape keeps alive. The runtime may free the
  // shape once a kPhantom, kStrong reference to that has been cleared.
  Address keeper = 0;

  bool is_array() const { return element_size != 0; }
  size_t length_offset() const { return fixed_size - kWordSize; }
  size_t SizeFor(size_t length) const {
    return AlignUp(fixed_size + length * element_size, alignment);
  }
};

class Slot;
class Slots;

// A reference to an object, or null. It goes stale when a collector moves the object.
class Ref {
 public:
  constexpr Ref() = default;
  constexpr explicit Ref(Address address) : address_(address) {}

  Address address() const { return address_; }
  explicit operator bool() const { return address_ != 0; }
  bool operator==(const Ref&) const = default;

  // Relaxed: the shape never changes. The access is atomic because the other half does.
  uint64_t header() const {
    return std::atomic_ref(*At<uint64_t>(address_)).load(std::memory_order_relaxed);
  }
  const Shape& shape() const { return *At<const Shape>(static_cast<uint32_t>(header())); }
  uint32_t length() const { return *At<uint32_t>(address_ + shape().length_offset()); }
  size_t size() const { return SizeGiven(header()); }
  // The same, by a header that was read before another thread could forward the object.
  size_t SizeGiven(uint64_t header) const {
    const Shape& layout = *At<const Shape>(static_cast<uint32_t>(header));
    if (!layout.is_array()) return layout.fixed_size;
    return layout.SizeFor(*At<uint32_t>(address_ + layout.length_offset()));
  }

  Slot SlotAt(size_t offset) const;
  // Of an array of references.
  Slots elements() const;

  // Forwarding in the header, for collectors under which the program never sees the old copy: it is
  // stopped, or a barrier heals each reference that it loads.
  static bool IsForwarding(uint64_t header) { return (header & 1) != 0; }
  bool forwarded() const { return IsForwarding(header()); }
  // Pairs with TryForwardTo(), so a copy that was made before that is seen whole.
  Ref forwardee() const {
    return Ref(std::atomic_ref(*At<uint64_t>(address_)).load(std::memory_order_acquire) - 1);
  }
  // Relaxed: other workers only store the copy's address, and read the copy after they have joined.
  void ForwardTo(Ref copy) const {
    std::atomic_ref(*At<uint64_t>(address_)).store(copy.address_ + 1, std::memory_order_relaxed);
  }
  // The same if the header is still `header`, for threads that race to copy the object.
  bool TryForwardTo(Ref copy, uint64_t header) const {
    return std::atomic_ref(*At<uint64_t>(address_))
        .compare_exchange_strong(header, copy.address_ + 1);
  }

 private:
  Address address_ = 0;
};

// A place that holds a Ref: a field, an array element or a root. It is the only way to load or
// store one, as it may take four bytes or eight: see narrowing.h. Access runs no barrier.
class Slot {
 public:
  explicit Slot(Address address) : address_(address) {}
  explicit Slot(Ref* root) : address_(AddressOf(root)) {}

  Address address() const { return address_; }
  size_t size() const { return is_narrow() ? kNarrowSize : kWordSize; }

  // These pair with each other, so that whoever finds an object also sees its header.
  Ref Load() const {
    return Ref(is_narrow() ? narrowing.Decode(narrow().load(std::memory_order_acquire))
                           : wide().load(std::memory_order_acquire));
  }
  void Store(Ref value) const {
    is_narrow() ? narrow().store(narrowing.Encode(value.address()), std::memory_order_release)
                : wide().store(value.address(), std::memory_order_release);
  }
  // Stores `value` if the slot still holds `expected`, and returns whether it did.
  bool CompareExchange(Ref expected, Ref value) const {
    Address seen = expected.address();
    if (!is_narrow()) return wide().compare_exchange_strong(seen, value.address());
    uint32_t bits = narrowing.Encode(seen);
    return narrow().compare_exchange_strong(bits, narrowing.Encode(value.address()));
  }

 private:
  bool is_narrow() const { return __builtin_expect(narrowing.Covers(address_), true); }
  std::atomic_ref<uint32_t> narrow() const { return std::atomic_ref(*At<uint32_t>(address_)); }
  std::atomic_ref<Address> wide() const { return std::atomic_ref(*At<Address>(address_)); }

  Address address_;
};

// Slots that follow each other: some elements of an array.
class Slots {
 public:
  Slots(Address first, size_t count)
      : first_(first), count_(count), slot_size_(Slot(first).size()) {}

  size_t size() const { return count_; }
  Slot operator[](size_t index) const { return Slot(first_ + index * slot_size_); }
  Slots Part(size_t first, size_t count) const { return {(*this)[first].address(), count}; }
  Range range() const { return {first_, first_ + count_ * slot_size_}; }

  // From as many others in the heap, which may overlap these. No slot is ever seen half written.
  void CopyFrom(Slots from) const;

 private:
  Address first_;
  size_t count_;
  size_t slot_size_;
};

inline Slot Ref::SlotAt(size_t offset) const { return Slot(address_ + offset); }
inline Slots Ref::elements() const { return {address_ + shape().fixed_size, length()}; }

// Calls `visit(Slot)` for each reference in `object`, except the referent of a reference object.
template <typename Visitor>
[[gnu::always_inline]] inline void ForEachStrongSlot(Ref object, Visitor&& visit) {
  const Shape& shape = object.shape();
  for (const uint32_t offset : shape.reference_offsets) visit(object.SlotAt(offset));
  if (shape.reference_elements) {
    const Slots elements = object.elements();
    for (size_t i = 0; i < elements.size(); ++i) visit(elements[i]);
  }
}

// Calls `visit(Slot)` for each reference in `object`, weak or strong.
template <typename Visitor>
[[gnu::always_inline]] inline void ForEachSlot(Ref object, Visitor&& visit) {
  ForEachStrongSlot(object, visit);
  const Shape& shape = object.shape();
  if (shape.strength != Strength::kStrong) visit(object.SlotAt(shape.referent_offset));
}

// Eight bytes of an object, whatever they hold, for a collector that reads them beside the program.
inline uint64_t LoadWord(Address address) {
  // Pairs with Slot::Store(), and with the store below.
  return std::atomic_ref(*At<uint64_t>(address)).load(std::memory_order_acquire);
}
inline void StoreWord(Address address, uint64_t bits) {
  std::atomic_ref(*At<uint64_t>(address)).store(bits, std::memory_order_release);
}

// Copies an object's words. Unlike memcpy, it may run beside stores to them.
inline void CopyWords(Address to, Address from, size_t bytes) {
  for (size_t offset = 0; offset < bytes; offset += kWordSize)
    StoreWord(to + offset, LoadWord(from + offset));
}

}  // namespace kelpie::gc
