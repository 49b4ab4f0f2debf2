// The format is that of jdk.internal.jimage: a header, a perfect hash table from paths to
// locations, the locations, their strings, and then the resources.

#include "vm/classfile/jimage.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstring>
#include <stdexcept>

#include "vm/classfile/descriptor.h"

namespace kelpie::vm {
namespace {

constexpr uint32_t kImageMagic = 0xCAFEDADA;
constexpr uint32_t kVersion = 0x00010000;
constexpr uint32_t kHashMultiplier = 0x01000193;

enum HeaderWord : uint8_t {
  kMagicWord,
  kVersionWord,
  kTableLength = 4,
  kLocationsSize,
  kStringsSize,
  kHeaderWords
};
enum Attribute : uint8_t {
  kEnd,
  kModule,
  kParent,
  kBase,
  kExtension,
  kOffset,
  kCompressedSize,
  kSize,
  kAttributeCount
};

uint32_t Hash(std::string_view path, uint32_t seed) {
  for (const char c : path) seed = (seed * kHashMultiplier) ^ static_cast<uint8_t>(c);
  return seed & 0x7FFFFFFF;
}

Bytes Slice(Bytes bytes, uint64_t offset, uint64_t size) {
  if (offset > bytes.size() || size > bytes.size() - offset) {
    throw std::runtime_error("the file is truncated or corrupt");
  }
  return bytes.subspan(offset, size);
}

Bytes MapFile(const std::string& path) {
  const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (file < 0) throw std::runtime_error(std::strerror(errno));
  const off_t size = lseek(file, 0, SEEK_END);
  const void* memory = mmap(nullptr, size, PROT_READ, MAP_PRIVATE, file, 0);
  close(file);
  if (memory == MAP_FAILED) throw std::runtime_error("the file is empty or cannot be mapped");
  return {static_cast<const uint8_t*>(memory), static_cast<size_t>(size)};
}

}  // namespace

JImage JImage::Open(const std::string& path) { return JImage(MapFile(path)); }

JImage::JImage(Bytes file) : file_(file) {
  if (Word(file_, kMagicWord) != kImageMagic || Word(file_, kVersionWord) != kVersion) {
    throw std::runtime_error("it is not a version 1.0 jimage file");
  }
  size_t position = kHeaderWords * sizeof(uint32_t);
  const auto next = [&](size_t size) { return Slice(file_, (position += size) - size, size); };
  redirects_ = next(Word(file_, kTableLength) * sizeof(uint32_t));
  offsets_ = next(redirects_.size());
  locations_ = next(Word(file_, kLocationsSize));
  strings_ = next(Word(file_, kStringsSize));
  resources_ = file_.subspan(position);
  if (redirects_.empty()) throw std::runtime_error("it holds no classes");
}

uint32_t JImage::Word(Bytes table, size_t index) {
  uint32_t word = 0;
  std::memcpy(&word, Slice(table, index * sizeof word, sizeof word).data(), sizeof word);
  return word;
}

std::string_view JImage::String(uint64_t offset) const {
  const auto* text = reinterpret_cast<const char*>(Slice(strings_, offset, 1).data());
  return {text, strnlen(text, strings_.size() - offset)};
}

std::optional<Bytes> JImage::Find(std::string_view path) const {
  const size_t length = redirects_.size() / sizeof(uint32_t);
  const auto redirect =
      static_cast<int32_t>(Word(redirects_, Hash(path, kHashMultiplier) % length));
  if (redirect == 0) return std::nullopt;
  const size_t index = redirect < 0 ? -1 - redirect : Hash(path, redirect) % length;

  std::array<uint64_t, kAttributeCount> location{};
  for (size_t position = Word(offsets_, index);;) {
    const uint8_t lead = Slice(locations_, position++, 1)[0];
    if (lead >> 3 == kEnd || lead >> 3 >= kAttributeCount) break;
    for (const uint8_t byte : Slice(locations_, position, (lead & 7) + 1)) {
      location[lead >> 3] = location[lead >> 3] << 8 | byte;
      ++position;
    }
  }

  // The hash is perfect only for paths that are present, so see whose location this is.
  std::string found = "/" + std::string(String(location[kModule])) + "/";
  if (location[kParent] != 0) found += std::string(String(location[kParent])) + "/";
  found += String(location[kBase]);
  if (location[kExtension] != 0) found += "." + std::string(String(location[kExtension]));
  if (found != path) return std::nullopt;
  if (location[kCompressedSize] != 0) {
    throw std::runtime_error("it is compressed; use a JDK that jlink has not compressed");
  }
  return Slice(resources_, location[kOffset], location[kSize]);
}

std::optional<JImage::Resource> JImage::FindClass(std::string_view name) const {
  // A package's entry lists pairs: whether the package is empty in a module, and the module's name.
  const std::optional<Bytes> modules = Find("/packages/" + WithDots(PackageOf(name)));
  for (size_t i = 0; modules && i < modules->size() / sizeof(uint32_t); i += 2) {
    if (Word(*modules, i) != 0) continue;
    const std::string_view module = String(Word(*modules, i + 1));
    if (const auto bytes = Find(fmt::format("/{}/{}.class", module, name))) {
      return Resource{*bytes, module};
    }
  }
  return std::nullopt;
}

}  // namespace kelpie::vm
