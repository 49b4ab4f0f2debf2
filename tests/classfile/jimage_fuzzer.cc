// For libFuzzer (see tools/fuzz): looks a class up in an image.

#include <array>
#include <vector>

#include "vm/classfile/jimage.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  // The magic number and the version, which the fuzzer would otherwise spend its time on.
  constexpr std::array<uint8_t, 8> kStart = {0xDA, 0xDA, 0xFE, 0xCA, 0, 0, 1, 0};
  std::vector<uint8_t> file(kStart.begin(), kStart.end());
  file.insert(file.end(), data, data + size);
  try {
    kelpie::vm::JImage(file).FindClass("a/B");
    return 0;
  } catch (const std::runtime_error&) {
    return 0;
  }
}
