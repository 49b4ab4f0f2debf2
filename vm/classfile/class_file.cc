#include "vm/classfile/class_file.h"

#include "vm/classfile/descriptor.h"

namespace kelpie::vm {
namespace {

constexpr uint32_t kMagic = 0xCAFEBABE;
constexpr const char* kUnsupportedVersion = "java/lang/UnsupportedClassVersionError";

Code ParseCode(Bytes attribute) {
  Reader reader(attribute);
  Code code;
  code.max_stack = reader.U2();
  code.max_locals = reader.U2();
  code.bytes = reader.Take(reader.U4());
  if (code.bytes.empty() || code.bytes.size() > UINT16_MAX) {
    Raise(kClassFormatError, "Invalid method Code length {}", code.bytes.size());
  }
  code.handlers.resize(reader.U2());
  for (ExceptionHandler& handler : code.handlers) {
    handler = {reader.U2(), reader.U2(), reader.U2(), reader.U2()};
  }
  code.attributes = Attributes(reader);
  if (!reader.done()) Raise(kClassFormatError, "Code segment has wrong length");
  return code;
}

std::vector<MemberInfo> ParseMembers(Reader& reader, const ConstantPool& pool) {
  std::vector<MemberInfo> members(reader.U2());
  for (MemberInfo& member : members) {
    member.flags = {reader.U2()};
    member.name = pool.Text(reader.U2());
    member.descriptor = pool.Text(reader.U2());
    member.attributes = Attributes(reader);
  }
  return members;
}

std::vector<BootstrapMethod> ParseBootstrapMethods(Bytes attribute) {
  Reader reader(attribute);
  std::vector<BootstrapMethod> methods(reader.U2());
  for (BootstrapMethod& method : methods) {
    method.handle = reader.U2();
    method.arguments.resize(reader.U2());
    for (uint16_t& argument : method.arguments) argument = reader.U2();
  }
  return methods;
}

void CheckVersion(const ClassFile& file, std::string_view origin) {
  // From Java 12 on, a minor version other than zero marks preview features.
  constexpr uint16_t kFirstWithPreviews = 56;
  if (file.major_version > ClassFile::kNewestVersion) {
    Raise(kUnsupportedVersion,
          "{} has been compiled by a more recent version of the Java Runtime (class file version "
          "{}.{}), this version of the Java Runtime only recognizes class file versions up to {}.0",
          origin, file.major_version, file.minor_version, ClassFile::kNewestVersion);
  }
  if (file.major_version < ClassFile::kOldestVersion ||
      (file.major_version >= kFirstWithPreviews && file.minor_version != 0)) {
    Raise(kUnsupportedVersion,
          "{} has class file version {}.{}, which is invalid or needs preview features; compile it "
          "with --release 17",
          origin, file.major_version, file.minor_version);
  }
}

ClassFile ParseUnchecked(Bytes bytes, std::string_view origin) {
  Reader reader(bytes);
  if (const uint32_t magic = reader.U4(); magic != kMagic) {
    Raise(kClassFormatError, "Incompatible magic value {}", magic);
  }
  ClassFile file;
  file.minor_version = reader.U2();
  file.major_version = reader.U2();
  CheckVersion(file, origin);
  file.pool = ConstantPool(reader);
  file.flags = {reader.U2()};
  file.this_index = reader.U2();
  file.name = file.pool.ClassName(file.this_index);
  if (const uint16_t super = reader.U2(); super != 0) file.super_name = file.pool.ClassName(super);
  file.interface_names.resize(reader.U2());
  for (std::string_view& name : file.interface_names) name = file.pool.ClassName(reader.U2());
  file.fields = ParseMembers(reader, file.pool);
  file.methods = ParseMembers(reader, file.pool);
  file.attributes = Attributes(reader);
  if (!reader.done()) Raise(kClassFormatError, "Extra bytes at the end");

  for (MemberInfo& method : file.methods) {
    if (const auto code = method.attributes.Find(file.pool, "Code")) method.code = ParseCode(*code);
    // All other flags of a class initialiser are ignored (JVMS 4.6).
    if (method.name == "<clinit>") method.flags = {Flags::kStatic};
  }
  if (const auto table = file.Find("BootstrapMethods")) {
    file.bootstrap_methods = ParseBootstrapMethods(*table);
  }
  return file;
}

}  // namespace

ClassFile ClassFile::Parse(Bytes bytes, std::string_view origin, bool trusted) {
  try {
    ClassFile file = ParseUnchecked(bytes, origin);
    if (!trusted) CheckFormat(file);
    return file;
  } catch (const JavaError& error) {
    if (error.type() != std::string_view(kClassFormatError)) throw;
    Raise(kClassFormatError, "{} in class file {}", error.what(), origin);
  }
}

}  // namespace kelpie::vm
