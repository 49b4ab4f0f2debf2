#include "jit/back/assembler.h"

#include <cstring>

#include "gc/base/check.h"
#include "gc/rtm/rtm.h"

namespace kelpie::jit {

void Assembler::FatalErrors::handleError(asmjit::Error /*error*/, const char* message,
                                         asmjit::BaseEmitter* /*origin*/) {
  gc::Fatal(std::string("the compiler emitted a bad instruction: ") + message);
}

Assembler::Assembler(vm::ClassGroup& group) : group_(group) {
  holder_.init(asmjit::Environment::host());
  holder_.setErrorHandler(&errors_);
  holder_.attach(this);
  addEncodingOptions(asmjit::EncodingOptions::kOptimizedAlign);
}

void Assembler::CallAbsolute(gc::Address target) {
  constexpr uint8_t kCallRelative = 0xE8;
  embedUInt8(kCallRelative);
  embedUInt32(0);
  absolute_calls_.emplace_back(offset(), target);
}

void Assembler::JumpUnlessInTransaction(const Label& target) {
  cmp(InContext(offsetof(Context, transaction.acknowledged), 8), 0);
  je(target);
  xtest();
  jz(target);
}

// An abort restores every register but RAX.
void Assembler::BeginTransaction(const Target& target, const Label& begun, const Label& again) {
  const Label aborted = newLabel();
  mov(x86::r11, x86::rax);
  xbegin(aborted);
  mov(x86::r11, target.attempt_counter);
  mov(x86::r11, x86::qword_ptr(x86::r11));
  cmp(x86::r11, InContext(offsetof(Context, transaction.acknowledged), 8));
  je(begun);
  emit(x86::Inst::kIdXabort, static_cast<int>(gc::Reason::kCounterChanged));
  bind(aborted);
  mov(InTransaction(offsetof(gc::MutatorTransaction, abort_status), 4), x86::eax);
  mov(x86::rax, x86::r11);
  jmp(again);
}

void Assembler::CommitTransaction() {
  const Label outside = newLabel();
  JumpUnlessInTransaction(outside);
  xend();
  bind(outside);
}

// The same commit takes the acknowledgement back, so nothing can move in between. The next poll
// joins the attempt again. See gc/mutators/protocol.h.
void Assembler::LeaveTransaction(const Target& target) {
  if (target.attempt_counter == 0) return;
  const Label commit = newLabel();
  const Label outside = newLabel();
  JumpUnlessInTransaction(outside);
  cmp(InTransaction(offsetof(gc::MutatorTransaction, insistent), 1), 0);
  je(commit);
  emit(x86::Inst::kIdXabort, static_cast<int>(gc::Reason::kRuntimeCall));
  bind(commit);
  mov(InContext(offsetof(Context, countdown), 4), 0);
  mov(InContext(offsetof(Context, transaction.acknowledged), 8), 0);
  xend();
  bind(outside);
}

x86::Mem Assembler::Literal(uint64_t bits, uint32_t size) {
  uint64_t*& literal = literals_[bits];
  if (literal == nullptr) literal = group_.New<uint64_t>(bits);
  return Absolute(gc::AddressOf(literal), size);
}

void Assembler::MoveConstant(Register to, const Node& constant) {
  const auto bits = WidthOf(constant.type) == 4 ? static_cast<uint32_t>(constant.number)
                                                : static_cast<uint64_t>(constant.number);
  if (IsXmm(to)) {
    bits == 0 ? xorps(Xmm(to), Xmm(to)) : movsd(Xmm(to), Literal(bits));
  } else if (bits == 0) {
    xor_(Gp32(to), Gp32(to));
  } else {
    mov(bits <= UINT32_MAX ? Gp32(to) : Gp64(to), bits);
  }
}

void Assembler::Patch(size_t end, uint32_t value) {
  std::memcpy(bufferData() + end - sizeof value, &value, sizeof value);
}

gc::Range Assembler::Install(CodeCache& cache) {
  gc::Check(!holder_.hasUnresolvedLinks(), "the compiler left a label unbound");
  const gc::Range code = cache.Allocate(offset());
  for (const auto& [end, target] : absolute_calls_) Patch(end, target - (code.begin + end));
  std::memcpy(gc::At<void>(code.begin), bufferData(), code.size());
  return code;
}

}  // namespace kelpie::jit
