#include "jit/back/transaction_check.h"

#include <memory>

#include "jit/abi.h"
#include "jit/back/assembler.h"

namespace kelpie::jit {
namespace {

using gc::SelfTest;

constexpr uint64_t kPattern = 0x0123'4567'89AB'CDEF;

enum class Ending : uint8_t { kAtAPoll, kLeaving, kLeavingWhenInsistent };

// Calls `call(body)` in a transaction, and returns whether the registers are then as they should
// be.
using Code = bool (*)(Context*, void (*call)(const SelfTest::Body*), const SelfTest::Body* body);

Code Emit(CodeCache& cache, const Target& target, Ending ending) {
  Assembler a;
  const Label begun = a.newLabel();
  const Label done = a.newLabel();
  // RAX is the one register that the sequence must restore by itself. RBX stands for the others.
  const auto set_registers = [&] {
    a.mov(x86::rax, kPattern);
    a.mov(x86::rbx, x86::rax);
  };
  // The third push aligns the stack.
  for (const x86::Gp& saved : {x86::r15, x86::rbx, x86::rbp}) a.push(saved);
  a.mov(x86::r15, x86::rdi);
  set_registers();
  a.BeginTransaction(target, begun, done);

  a.bind(begun);
  a.xor_(x86::ebx, x86::ebx);
  a.mov(x86::rdi, x86::rdx);
  a.call(x86::rsi);
  ending == Ending::kAtAPoll ? a.CommitTransaction() : a.LeaveTransaction(target);
  set_registers();

  a.bind(done);
  a.mov(x86::rcx, kPattern);
  a.xor_(x86::rax, x86::rcx);
  a.xor_(x86::rbx, x86::rcx);
  a.or_(x86::rax, x86::rbx);
  a.setz(x86::al);
  for (const x86::Gp& saved : {x86::rbp, x86::rbx, x86::r15}) a.pop(saved);
  a.ret();
  return reinterpret_cast<Code>(gc::At<void>(a.Install(cache).begin));
}

}  // namespace

void CheckTransactions(SelfTest& test) {
  CodeCache cache;
  Target target;
  target.attempt_counter = test.counter_address();
  const auto context = std::make_unique<Context>();
  gc::MutatorTransaction& transaction = context->transaction;

  const auto emit = [&](Ending ending) {
    return [&, ending, code = Emit(cache, target, ending)](uint64_t expected,
                                                           const SelfTest::Body& body) {
      transaction.abort_status = gc::MutatorTransaction::kNoAbort;
      transaction.insistent = ending == Ending::kLeavingWhenInsistent;
      transaction.acknowledged.store(expected);
      test.processor().Engage();
      test.Require(code(
                       context.get(), [](const SelfTest::Body* given) { (*given)(); }, &body),
                   "did not restore the registers when it aborted");
      const uint32_t status = transaction.abort_status;
      const bool has_left = ending == Ending::kLeaving && status == gc::kStarted;
      test.Require(transaction.acknowledged.load() == (has_left ? 0 : expected),
                   "left its acknowledgement wrong");
      return status;
    };
  };
  test.Check({"compiled code's transaction", emit(Ending::kAtAPoll)});
  test.Check({"a transaction that leaves for the runtime", emit(Ending::kLeaving)});
  test.Check({"a transaction that must not leave", emit(Ending::kLeavingWhenInsistent),
              gc::Reason::kRuntimeCall});
}

}  // namespace kelpie::jit
