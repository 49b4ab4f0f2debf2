// CRC32, CRC32C and Adler32.

#include "vm/intrinsics/checksums.h"
#include "vm/intrinsics/mapped_files.h"
#include "vm/natives/natives.h"

namespace kelpie::vm {
namespace {

using Update = uint32_t (*)(uint32_t, vectors::Text);

// An array is read where it is, unless a barrier must see that. A buffer may be of a file that has
// been cut short, which the copy then reports.
template <Update kUpdate>
int32_t Sum(Thread& t, int32_t first_sum, BytesAt from, int32_t size) {
  auto sum = static_cast<uint32_t>(first_sum);
  InChunks(t, size, kChunkBytes, /*backwards=*/false, [&](size_t done, size_t count) {
    const BytesAt part = {from.object, from.offset + done};
    const auto add = [&] { sum = kUpdate(sum, {gc::At<uint8_t>(part.address()), count}); };
    if (!part.object) {
      if (TryToTouch(t, add)) return;
    } else if (AreOff(t.mutator(), Ref(), *part.object)) {
      return add();
    }
    std::vector<uint8_t> copy = NewBuffer(t, count);
    CopyMappedBytes(t, BytesAt::Outside(copy.data()), part, count);
    sum = kUpdate(sum, copy);
  });
  return static_cast<int32_t>(sum);
}

// CRC32C gives the end of a range where the others give its length.
template <Update kUpdate, bool kToEnd = false>
void AddChecksum(NativesOfClass& natives, const char* of_array, const char* of_buffer) {
  natives
      .Add(of_array,
           [](Thread& t, int32_t sum, Handle array, int32_t index, int32_t size) {
             return Sum<kUpdate>(t, sum, BytesAt::Element(array, index),
                                 size - (kToEnd ? index : 0));
           })
      .Add(of_buffer, [](Thread& t, int32_t sum, int64_t buffer, int32_t index, int32_t size) {
        return Sum<kUpdate>(t, sum, BytesAt::Outside(gc::At<void>(buffer + index)),
                            size - (kToEnd ? index : 0));
      });
  if constexpr (!kToEnd) {
    natives.Add("update", [](Thread&, int32_t sum, int32_t byte) {
      return static_cast<int32_t>(kUpdate(sum, std::array{static_cast<uint8_t>(byte)}));
    });
  }
}

uint32_t Crc32(uint32_t checksum, vectors::Text bytes) {
  return ~checksums::Crc32(~checksum, bytes);
}

const NativeGroup kChecksumNatives([](Natives& natives) {
  AddChecksum<Crc32>(natives.Of("java/util/zip/CRC32"), "updateBytes0", "updateByteBuffer0");
  AddChecksum<checksums::Adler32>(natives.Of("java/util/zip/Adler32"), "updateBytes",
                                  "updateByteBuffer");
  AddChecksum<checksums::Crc32c, /*kToEnd=*/true>(natives.Of("java/util/zip/CRC32C"), "updateBytes",
                                                  "updateDirectByteBuffer");
});

}  // namespace
}  // namespace kelpie::vm
