#include "jit/back/faults.h"

#include <Zydis/Zydis.h>

#include <array>

#include "gc/base/check.h"
#include "gc/base/units.h"

namespace kelpie::jit {

void SkipFaultingAccess(mcontext_t& machine) {
  static constexpr std::array kByEncoding = {REG_RAX, REG_RCX, REG_RDX, REG_RBX, REG_RSP, REG_RBP,
                                             REG_RSI, REG_RDI, REG_R8,  REG_R9,  REG_R10, REG_R11,
                                             REG_R12, REG_R13, REG_R14, REG_R15};
  ZydisDecoder decoder;
  ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
  ZydisDecodedInstruction instruction;
  std::array<ZydisDecodedOperand, ZYDIS_MAX_OPERAND_COUNT> operands;
  gc::Check(ZYAN_SUCCESS(ZydisDecoderDecodeFull(&decoder, gc::At<void>(machine.gregs[REG_RIP]),
                                                ZYDIS_MAX_INSTRUCTION_LENGTH, &instruction,
                                                operands.data())),
            "compiled code cannot be decoded");
  machine.gregs[REG_RIP] += instruction.length;
  const ZydisDecodedOperand& target = operands[0];
  if (target.type != ZYDIS_OPERAND_TYPE_REGISTER || target.actions != ZYDIS_OPERAND_ACTION_WRITE)
    return;
  const ZydisRegister whole =
      ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, target.reg.value);
  if (ZydisRegisterGetClass(whole) == ZYDIS_REGCLASS_GPR64)
    machine.gregs[kByEncoding.at(static_cast<uint8_t>(ZydisRegisterGetId(whole)))] = 0;
}

}  // namespace kelpie::jit
