#include "jit/listing.h"

#include <Zydis/Zydis.h>

#include <array>

namespace kelpie::jit {
namespace {

std::string DescribePosition(const CompiledMethod& compiled, uint32_t index) {
  std::string text;
  for (; index != Position::kNoCaller; index = compiled.positions[index].caller) {
    const Position& position = compiled.positions[index];
    const vm::Method& method = *position.method;
    text +=
        fmt::format("{}{}.{}:{}", text.empty() ? "" : ", inlined in ", method.holder->JavaName(),
                    method.name(), method.code().LineAt(method.holder->file->pool, position.bci));
  }
  return text;
}

std::string DescribeSafepoint(const CompiledMethod& compiled, const Safepoint& safepoint) {
  std::string references;
  for (Register reg = 0; reg < kXmm0; ++reg) {
    if ((safepoint.reference_registers >> reg & 1) == 0) continue;
    references +=
        fmt::format(" {}", ZydisRegisterGetString(ZydisRegisterEncode(ZYDIS_REGCLASS_GPR64, reg)));
  }
  for (const uint32_t word : compiled.SlotsOf(safepoint))
    references += fmt::format(" [rsp+{:#x}]", word * gc::kWordSize);
  std::string text =
      fmt::format("at {}; references:{}", DescribePosition(compiled, safepoint.position),
                  references.empty() ? " none" : references);
  if (safepoint.landing_offset != 0) {
    text += fmt::format("; exceptions go to {:#x}", compiled.code.begin + safepoint.landing_offset);
  }
  return text;
}

}  // namespace

std::string MakeListing(const CompiledMethod& compiled, const std::vector<Note>& notes) {
  const vm::Method& method = *compiled.method;
  std::string text =
      fmt::format("; {}: {}", method.ToString(), compiled.optimised ? "optimised" : "quick");
  if (method.origin != nullptr) text += fmt::format(", from bytecode {}", method.entry_point->bci);
  text += fmt::format("; {} bytes, frame of {}\n", compiled.code.size(), compiled.frame_size);

  ZydisDecoder decoder;
  ZydisFormatter formatter;
  ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
  ZydisFormatterInit(&formatter, ZYDIS_FORMATTER_STYLE_INTEL);
  ZydisFormatterSetProperty(&formatter, ZYDIS_FORMATTER_PROP_HEX_UPPERCASE, ZYAN_FALSE);
  ZydisFormatterSetProperty(&formatter, ZYDIS_FORMATTER_PROP_ADDR_PADDING_ABSOLUTE,
                            ZYDIS_PADDING_DISABLED);

  auto note = notes.begin();
  auto safepoint = compiled.safepoints.begin();
  for (size_t offset = 0; offset < compiled.code.size();) {
    for (; note != notes.end() && note->offset <= offset; ++note)
      text += fmt::format("{:14}; {}\n", "", note->text);
    const gc::Address pc = compiled.code.begin + offset;
    ZydisDecodedInstruction instruction;
    std::array<ZydisDecodedOperand, ZYDIS_MAX_OPERAND_COUNT> operands;
    std::array<char, 128> line{};
    if (ZYAN_FAILED(ZydisDecoderDecodeFull(&decoder, gc::At<void>(pc), compiled.code.end - pc,
                                           &instruction, operands.data()))) {
      return text + fmt::format("  {:#010x}  (cannot be decoded)\n", pc);
    }
    ZydisFormatterFormatInstruction(&formatter, &instruction, operands.data(),
                                    instruction.operand_count_visible, line.data(), line.size(), pc,
                                    nullptr);
    text += fmt::format("  {:#010x}  {}\n", pc, line.data());
    offset += instruction.length;
    if (safepoint != compiled.safepoints.end() && safepoint->pc_offset == offset) {
      text += fmt::format("{:14};   {}\n", "", DescribeSafepoint(compiled, *safepoint++));
    }
  }
  return text + "\n";
}

}  // namespace kelpie::jit
