// Writes the small class files that the VM makes for itself: straight-line methods and plain
// fields.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "vm/classfile/class_file.h"
#include "vm/classfile/descriptor.h"

namespace kelpie::vm {

class ClassWriter {
 public:
  // The instructions that take a constant pool index.
  enum class Opcode : uint8_t {
    kGetStatic = 178,
    kPutStatic,
    kGetField,
    kPutField,
    kInvokeVirtual,
    kInvokeSpecial,
    kInvokeStatic,
    kInvokeInterface,
    kNew = 187,
    kCheckCast = 192,
  };

  // A final class that extends Object.
  ClassWriter(std::string_view name, const std::vector<std::string_view>& interfaces);

  void AddField(unsigned flags, std::string_view name, std::string_view descriptor);

  // These append to the code of the next method.
  void Load(Kind kind, size_t local);
  void LoadString(std::string_view text);
  void Duplicate();
  void Pop(Kind kind);
  void Widen(Kind from, Kind to);
  void OnClass(Opcode opcode, std::string_view name);
  void OnMember(Opcode opcode, std::string_view holder, std::string_view name,
                std::string_view descriptor, bool in_interface = false);

  // Ends the code with a return, and makes a method of it.
  void AddMethod(unsigned flags, std::string_view name, std::string_view descriptor);

  std::vector<uint8_t> Finish() const;

 private:
  struct Buffer : std::vector<uint8_t> {
    void Put(size_t value, int bytes);
    void Append(const Buffer& other) { insert(end(), other.begin(), other.end()); }
  };

  uint16_t Text(std::string_view text);
  uint16_t Entry(Tag tag, uint16_t first, uint16_t second = 0);
  void PutMember(Buffer& table, unsigned flags, std::string_view name, std::string_view descriptor);

  Buffer pool_;
  Buffer header_;
  Buffer fields_;
  Buffer methods_;
  Buffer code_;
  uint16_t pool_count_ = 1;
  uint16_t field_count_ = 0;
  uint16_t method_count_ = 0;
};

}  // namespace kelpie::vm
