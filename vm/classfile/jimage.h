// The JDK's lib/modules file, which holds the whole class library. It is mapped and read in place.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "vm/classfile/reader.h"

namespace kelpie::vm {

class JImage {
 public:
  struct Resource {
    Bytes bytes;
    std::string_view module;
  };

  // All of these throw std::runtime_error, saying what is wrong with the file.
  explicit JImage(Bytes file);

  // Maps the file for good.
  static JImage Open(const std::string& path);

  // `name` is like "java/lang/Object".
  std::optional<Resource> FindClass(std::string_view name) const;

  Bytes bytes() const { return file_; }

 private:
  std::optional<Bytes> Find(std::string_view path) const;
  static uint32_t Word(Bytes table, size_t index);
  std::string_view String(uint64_t offset) const;

  Bytes file_;
  Bytes redirects_;
  Bytes offsets_;
  Bytes locations_;
  Bytes strings_;
  Bytes resources_;
};

}  // namespace kelpie::vm
