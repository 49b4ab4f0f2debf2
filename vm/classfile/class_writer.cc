#include "vm/classfile/class_writer.h"

#include "vm/classfile/one_of.h"

namespace kelpie::vm {
namespace {

constexpr uint8_t kLdcW = 19;
constexpr uint8_t kIload = 21;
constexpr uint8_t kPop = 87;
constexpr uint8_t kDup = 89;
constexpr uint8_t kI2l = 133;
constexpr uint8_t kIreturn = 172;

// Enough for any method's parameters, and for passing them all on.
constexpr size_t kMaxStack = 2 * 255 + 4;

// Where a kind comes in each family of opcodes.
size_t FamilyOffset(Kind kind) {
  const size_t offset = std::string_view("IJFDLV").find(static_cast<char>(kind));
  return offset == std::string::npos ? 0 : offset;
}

}  // namespace

void ClassWriter::Buffer::Put(size_t value, int bytes) {
  while (bytes-- > 0) push_back(static_cast<uint8_t>(value >> (8 * bytes)));
}

ClassWriter::ClassWriter(std::string_view name, const std::vector<std::string_view>& interfaces) {
  header_.Put(Flags::kFinal | Flags::kSynchronized | Flags::kSynthetic, 2);
  header_.Put(Entry(Tag::kClass, Text(name)), 2);
  header_.Put(Entry(Tag::kClass, Text("java/lang/Object")), 2);
  header_.Put(interfaces.size(), 2);
  for (const std::string_view interface : interfaces)
    header_.Put(Entry(Tag::kClass, Text(interface)), 2);
}

uint16_t ClassWriter::Text(std::string_view text) {
  pool_.Put(static_cast<size_t>(Tag::kUtf8), 1);
  pool_.Put(text.size(), 2);
  pool_.insert(pool_.end(), text.begin(), text.end());
  return pool_count_++;
}

uint16_t ClassWriter::Entry(Tag tag, uint16_t first, uint16_t second) {
  pool_.Put(static_cast<size_t>(tag), 1);
  pool_.Put(first, 2);
  if (second != 0) pool_.Put(second, 2);
  return pool_count_++;
}

void ClassWriter::PutMember(Buffer& table, unsigned flags, std::string_view name,
                            std::string_view descriptor) {
  table.Put(flags, 2);
  table.Put(Text(name), 2);
  table.Put(Text(descriptor), 2);
}

void ClassWriter::AddField(unsigned flags, std::string_view name, std::string_view descriptor) {
  PutMember(fields_, flags, name, descriptor);
  fields_.Put(0, 2);
  ++field_count_;
}

void ClassWriter::Load(Kind kind, size_t local) {
  code_.Put(kIload + FamilyOffset(kind), 1);
  code_.Put(local, 1);
}

void ClassWriter::LoadString(std::string_view text) {
  code_.Put(kLdcW, 1);
  code_.Put(Entry(Tag::kString, Text(text)), 2);
}

void ClassWriter::Duplicate() { code_.Put(kDup, 1); }

void ClassWriter::Pop(Kind kind) {
  if (kind != Kind::kVoid) code_.Put(kPop + (IsWide(kind) ? 1 : 0), 1);
}

void ClassWriter::Widen(Kind from, Kind to) {
  // The conversions are ordered by source and then by target, with none from a kind to itself.
  const size_t source = FamilyOffset(from);
  const size_t target = FamilyOffset(to);
  if (target > source) code_.Put(kI2l + 3 * source + target - 1, 1);
}

void ClassWriter::OnClass(Opcode opcode, std::string_view name) {
  code_.Put(static_cast<size_t>(opcode), 1);
  code_.Put(Entry(Tag::kClass, Text(name)), 2);
}

void ClassWriter::OnMember(Opcode opcode, std::string_view holder, std::string_view name,
                           std::string_view descriptor, bool in_interface) {
  const bool on_field =
      IsOneOf(opcode, Opcode::kGetStatic, Opcode::kPutStatic, Opcode::kGetField, Opcode::kPutField);
  const Tag tag = on_field ? Tag::kField : in_interface ? Tag::kInterfaceMethod : Tag::kMethod;
  const uint16_t holder_index = Entry(Tag::kClass, Text(holder));
  const uint16_t name_index = Text(name);
  const uint16_t pair = Entry(Tag::kNameAndType, name_index, Text(descriptor));
  code_.Put(static_cast<size_t>(opcode), 1);
  code_.Put(Entry(tag, holder_index, pair), 2);
  // The count of arguments, which is redundant and which nothing reads in a trusted class.
  if (opcode == Opcode::kInvokeInterface) code_.Put(0, 2);
}

void ClassWriter::AddMethod(unsigned flags, std::string_view name, std::string_view descriptor) {
  const Signature signature(descriptor, (flags & Flags::kStatic) == 0);
  code_.Put(kIreturn + FamilyOffset(signature.result), 1);
  PutMember(methods_, flags, name, descriptor);
  methods_.Put(1, 2);
  methods_.Put(Text("Code"), 2);
  methods_.Put(code_.size() + 12, 4);
  methods_.Put(kMaxStack, 2);
  methods_.Put(2 * signature.size(), 2);
  methods_.Put(code_.size(), 4);
  methods_.Append(code_);
  methods_.Put(0, 4);  // No handlers, and no attributes.
  code_.clear();
  ++method_count_;
}

std::vector<uint8_t> ClassWriter::Finish() const {
  Buffer file;
  file.Put(0xCAFEBABE, 4);
  file.Put(ClassFile::kNewestVersion, 4);
  file.Put(pool_count_, 2);
  file.Append(pool_);
  file.Append(header_);
  file.Put(field_count_, 2);
  file.Append(fields_);
  file.Put(method_count_, 2);
  file.Append(methods_);
  file.Put(0, 2);
  return file;
}

}  // namespace kelpie::vm
