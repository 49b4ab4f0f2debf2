// The static constraints on code (JVMS 4.9.1): what can be checked one instruction at a time.

#include <vector>

#include "vm/classfile/instruction.h"
#include "vm/classfile/verifier.h"

namespace kelpie::vm {
namespace {

using Op = Instruction::Op;

// From this version on, branches need a StackMapTable and subroutines are not allowed.
constexpr uint16_t kJava7 = 51;

bool FitsConstant(const ConstantPool& pool, const Instruction& ldc) {
  if (!pool.IsLoadable(ldc.index)) return false;
  const Tag tag = pool.tag(ldc.index);
  const bool wide = tag == Tag::kDynamic ? IsWide(KindOf(pool.Member(ldc.index).descriptor))
                                         : tag == Tag::kLong || tag == Tag::kDouble;
  return wide == IsWide(ldc.kind);
}

bool FitsCall(const ConstantPool& pool, const Instruction& call) {
  const Tag tag = pool.tag(call.index);
  const bool fits =
      call.op == Op::kInvokeDynamic ? tag == Tag::kInvokeDynamic
      : call.op == Op::kInvokeInterface
          ? tag == Tag::kInterfaceMethod
          : tag == Tag::kMethod || (tag == Tag::kInterfaceMethod && call.op != Op::kInvokeVirtual);
  return fits && (pool.Member(call.index).name != "<init>" || call.op == Op::kInvokeSpecial);
}

bool FitsClass(const ConstantPool& pool, const Instruction& instruction) {
  if (pool.tag(instruction.index) != Tag::kClass) return false;
  const auto dimensions =
      static_cast<int32_t>(pool.ClassName(instruction.index).find_first_not_of('['));
  switch (instruction.op) {
    case Op::kNew: return dimensions == 0;
    case Op::kNewRefArray: return dimensions < static_cast<int32_t>(kMaxArrayDimensions);
    case Op::kNewMultiArray: return instruction.value > 0 && instruction.value <= dimensions;
    default: return true;
  }
}

bool HasValidOperands(const ClassFile& file, const Code& code, const Instruction& instruction) {
  const Op op = instruction.op;
  if ((op == Op::kJsr || op == Op::kRet) && file.major_version >= kJava7) return false;
  if (op == Op::kLoad || op == Op::kStore || op == Op::kIncrement || op == Op::kRet) {
    return instruction.index + (IsWide(instruction.kind) ? 1 : 0) < code.max_locals;
  }
  if (op == Op::kLoadConstant) return FitsConstant(file.pool, instruction);
  if (instruction.accesses_field()) return file.pool.tag(instruction.index) == Tag::kField;
  if (instruction.is_call()) return FitsCall(file.pool, instruction);
  return !instruction.names_class() || FitsClass(file.pool, instruction);
}

}  // namespace

void CheckInstructions(const ClassFile& file, const Code& code) {
  std::vector<bool> starts(code.bytes.size() + 1);
  std::vector<uint32_t> targets;
  Instruction last;
  while (last.next < code.bytes.size()) {
    last = Instruction::Decode(code.bytes, last.next);
    starts[last.bci] = true;
    if (!HasValidOperands(file, code, last))
      Raise(kVerifyError, "The instruction at offset {} has an illegal operand", last.bci);
    if (last.has_target()) targets.push_back(last.target);
    if (last.op != Op::kSwitch) continue;
    for (const Instruction::Case& entry : last.Cases(code.bytes)) targets.push_back(entry.target);
  }
  if (last.falls_through() || last.op == Op::kJsr)
    Raise(kVerifyError, "Control flow falls through the end of the code");
  starts.back() = true;
  for (const ExceptionHandler& handler : code.handlers)
    targets.insert(targets.end(), {handler.start, handler.end, handler.target});
  for (const uint32_t target : targets) {
    if (!starts[target])
      Raise(kVerifyError, "Offset {} is a target, but not the start of an instruction", target);
  }
  if (!targets.empty() && file.major_version >= kJava7 &&
      !code.attributes.Find(file.pool, "StackMapTable")) {
    Raise(kVerifyError, "Expecting a stackmap frame at branch target {}", targets[0]);
  }
}

}  // namespace kelpie::vm
