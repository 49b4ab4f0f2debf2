// For libFuzzer (see tools/fuzz): parses and verifies a class file, and reads what is parsed
// lazily.

#include "vm/classfile/verifier.h"

namespace kelpie::vm {
namespace {

void Exercise(Bytes bytes) {
  const ClassFile file = ClassFile::Parse(bytes, "fuzzed", /*trusted=*/false);
  file.attributes.HasAnnotation(file.pool, "Lkelpie/Immortal;");
  const ClassRelation by_length = [](std::string_view from, std::string_view to) {
    return from.size() + to.size() != 20;
  };
  for (const MemberInfo& method : file.methods) {
    method.code.LineAt(file.pool, 1);
    VerifyMethod(file, method, by_length,
                 [](const MemberRef& member) { return member.name.size() == 5; });
  }
}

}  // namespace
}  // namespace kelpie::vm

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  try {
    kelpie::vm::Exercise({data, size});
    return 0;
  } catch (const kelpie::vm::JavaError&) {
    return 0;
  }
}
