// Unsafe. Its loads, stores and atomics are the compiler's: see jit/front/intrinsics.cc.

#include <algorithm>
#include <cstdlib>

#include "vm/intrinsics/mapped_files.h"
#include "vm/natives/lang/members.h"
#include "vm/natives/natives.h"

namespace kelpie::vm {
namespace {

constexpr size_t kBufferSize = 4 * gc::kKiB;

BytesAt Place(Handle base, int64_t offset) { return {base, static_cast<size_t>(offset)}; }

void Fill(Thread& t, BytesAt to, size_t count, int8_t value) {
  const std::vector<int8_t> buffer(std::min(count, kBufferSize), value);
  for (size_t done = 0; done < count; done += buffer.size()) {
    CopyMappedBytes(t, {to.object, to.offset + done}, BytesAt::Outside(buffer.data()),
                    std::min(count - done, buffer.size()));
    t.Poll();
  }
}

void CopySwapped(Thread& t, BytesAt to, BytesAt from, size_t count, ptrdiff_t width) {
  std::array<uint8_t, kBufferSize> buffer;
  const bool backwards = CopiesBackwards(t, to, from);
  for (size_t copied = 0; copied < count; copied += buffer.size(), t.Poll()) {
    const std::span part = std::span(buffer).first(std::min(count - copied, buffer.size()));
    const size_t done = backwards ? count - copied - part.size() : copied;
    CopyMappedBytes(t, BytesAt::Outside(part.data()), {from.object, from.offset + done},
                    part.size());
    for (auto element = part.begin(); element != part.end(); element += width)
      std::reverse(element, element + width);
    CopyMappedBytes(t, {to.object, to.offset + done}, BytesAt::Outside(part.data()), part.size());
  }
}

void AddMemoryNatives(NativesOfClass& unsafe) {
  unsafe
      .Add("allocateMemory0",
           [](Thread& t, Handle, int64_t size) {
             const gc::Suspension suspended(t.vm().heap, t);
             return static_cast<int64_t>(gc::AddressOf(std::malloc(size)));
           })
      .Add("reallocateMemory0",
           [](Thread& t, Handle, int64_t address, int64_t size) {
             const gc::Suspension suspended(t.vm().heap, t);
             return static_cast<int64_t>(gc::AddressOf(std::realloc(gc::At<void>(address), size)));
           })
      .Add("freeMemory0",
           [](Thread& t, Handle, int64_t address) {
             const gc::Suspension suspended(t.vm().heap, t);
             std::free(gc::At<void>(address));
           })
      .Add("setMemory0", [](Thread& t, Handle, Handle base, int64_t offset, int64_t count,
                            int8_t value) { Fill(t, Place(base, offset), count, value); })
      .Add("copyMemory0",
           [](Thread& t, Handle, Handle from, int64_t from_offset, Handle to, int64_t to_offset,
              int64_t count) {
             CopyMappedBytes(t, Place(to, to_offset), Place(from, from_offset), count);
           })
      .Add("copySwapMemory0", [](Thread& t, Handle, Handle from, int64_t from_offset, Handle to,
                                 int64_t to_offset, int64_t count, int64_t width) {
        CopySwapped(t, Place(to, to_offset), Place(from, from_offset), count, width);
      });
}

const NativeGroup kUnsafeNatives([](Natives& natives) {
  const auto offset_of = [](Thread& t, Handle, Handle field) -> int64_t {
    return ReflectedField(t, *field).offset;
  };
  NativesOfClass& unsafe = natives.Of("jdk/internal/misc/Unsafe");
  unsafe.Add("objectFieldOffset0", offset_of)
      .Add("staticFieldOffset0", offset_of)
      .Add("staticFieldBase0",
           [](Thread& t, Handle, Handle field) { return ReflectedField(t, *field).base; })
      .Add("objectFieldOffset1",
           [](Thread& t, Handle, Class& klass, Handle name) -> int64_t {
             const Field* field = klass.FindField(ToModifiedUtf8(t, name));
             if (field == nullptr) Raise(kInternalError);
             return field->offset;
           })
      .Add("arrayBaseOffset0",
           [](Thread&, Handle, Class& klass) { return static_cast<int32_t>(klass.fixed_size); })
      .Add("arrayIndexScale0",
           [](Thread&, Handle, Class& klass) -> int32_t { return klass.element_size; })
      .Add("shouldBeInitialized0",
           [](Thread&, Handle, Class& klass) { return !klass.initialised(); })
      .Add("ensureClassInitialized0",
           [](Thread& t, Handle, Class& klass) { t.vm().initialiser.Initialise(t, klass); })
      .Add("getLoadAverage0",
           [](Thread& t, Handle, Handle averages, int32_t count) {
             std::array<double, 3> loads{};
             count = getloadavg(loads.data(), count);
             for (int32_t i = 0; i < count; ++i) SetElement(t, averages, i, loads.at(i));
             return count;
           })
      .Add("throwException", [](Thread& t, Handle, Handle exception) { Throw(t, *exception); })
      .Add("allocateInstance", [](Thread& t, Handle, Class& klass) {
        if (klass.Is(Flags::kAbstract | Flags::kInterface))
          Raise("java/lang/InstantiationException", "{}", klass.JavaName());
        t.vm().initialiser.Initialise(t, klass);
        return NewObject(t, klass);
      });
  AddMemoryNatives(unsafe);
});

}  // namespace
}  // namespace kelpie::vm
