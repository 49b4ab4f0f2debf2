// asmjit's assembler, with Kelpie's registers and with what it takes to place the code.
#pragma once

#include <asmjit/x86.h>

#include <map>
#include <string>
#include <utility>
#include <vector>

#include "jit/code.h"
#include "jit/ir.h"

namespace kelpie::jit {

namespace x86 = asmjit::x86;
using asmjit::Label;

inline x86::Gp Gp64(Register reg) { return x86::gpq(reg); }
inline x86::Gp Gp32(Register reg) { return x86::gpd(reg); }
inline x86::Xmm Xmm(Register reg) { return x86::xmm(reg - kXmm0); }
inline bool IsXmm(Register reg) { return reg >= kXmm0; }
inline Register ResultRegister(Type type) { return IsFloating(type) ? kXmm0 : kRax; }

// The size that a value of this type has in a register.
inline uint32_t WidthOf(Type type) { return type == Type::kInt || type == Type::kFloat ? 4 : 8; }
inline x86::Gp Gp(Register reg, Type type) { return WidthOf(type) == 4 ? Gp32(reg) : Gp64(reg); }

inline x86::Gp GpOfSize(Register reg, size_t size) {
  if (size == 1) return x86::gpb_lo(reg);
  return size == 2 ? x86::gpw(reg) : size == 4 ? Gp32(reg) : Gp64(reg);
}

inline bool FitsInt32(int64_t value) { return value == static_cast<int32_t>(value); }

inline x86::Mem InContext(size_t offset, uint32_t size) {
  return x86::ptr(x86::r15, static_cast<int32_t>(offset), size);
}
inline x86::Mem InTransaction(size_t offset, uint32_t size) {
  return InContext(offsetof(Context, transaction) + offset, size);
}
inline x86::Mem Absolute(gc::Address low, uint32_t size) { return x86::ptr_abs(low, size); }

// A comment for --dump-asm, on the instruction at `offset`.
struct Note {
  size_t offset;
  std::string text;
};

class Assembler : public x86::Assembler {
 public:
  // The code, and what it refers to, is to last as long as `group`.
  explicit Assembler(vm::ClassGroup& group = vm::ClassGroup::Permanent());

  size_t OffsetOf(const Label& label) const { return holder_.labelOffset(label); }

  // To a stub.
  void CallAbsolute(gc::Address target);

  // It tests first that the mutator has acknowledged a collector's attempt. Only then can it be in
  // a transaction, or under the emulator; so every RTM instruction but XBEGIN is behind this.
  void JumpUnlessInTransaction(const Label& target);
  // Goes on at `begun` in a transaction that has read the collector's counter; and after an abort,
  // at `again`. Either way it changes only R11 and the flags.
  void BeginTransaction(const Target& target, const Label& begun, const Label& again);
  // If there is one.
  void CommitTransaction();
  // Before a call of code that no transaction could survive. It changes only the flags.
  void LeaveTransaction(const Target& target);

  // Eight bytes of low memory that hold `bits`.
  x86::Mem Literal(uint64_t bits, uint32_t size = 8);

  // May change the flags.
  void MoveConstant(Register to, const Node& constant);

  // Overwrites the four bytes before `end`.
  void Patch(size_t end, uint32_t value);

  gc::Range Install(CodeCache& cache);

 private:
  class FatalErrors : public asmjit::ErrorHandler {
    void handleError(asmjit::Error error, const char* message,
                     asmjit::BaseEmitter* origin) override;
  };

  vm::ClassGroup& group_;
  std::map<uint64_t, uint64_t*> literals_;
  FatalErrors errors_;
  asmjit::CodeHolder holder_;
  std::vector<std::pair<size_t, gc::Address>> absolute_calls_;  // Where each ends, and its target.
};

}  // namespace kelpie::jit
