#include "vm/intrinsics/mapped_files.h"

#include "jit/back/faults.h"
#include "jit/compiler.h"

namespace kelpie::vm {
namespace {

[[noreturn]] void ThrowFault(Thread& t) {
  t.faulted = false;
  Raise(kInternalError, "a fault occurred in an unsafe memory access operation");
}

}  // namespace

bool SurviveMappedFault(const siginfo_t& info, ucontext_t& context) {
  Thread* t = Thread::RunningHere();
  if (t == nullptr || info.si_code != BUS_ADRERR) return false;
  if (t->on_fault != nullptr) {
    pthread_sigmask(SIG_SETMASK, &context.uc_sigmask, nullptr);
    siglongjmp(*std::exchange(t->on_fault, nullptr), 1);
  }
  if (t->vm().compiler.code().Find(context.uc_mcontext.gregs[REG_RIP]) == nullptr) return false;
  jit::SkipFaultingAccess(context.uc_mcontext);
  t->faulted = true;
  PollForFault(*t);
  return true;
}

void CopyMappedBytes(Thread& t, BytesAt to, BytesAt from, size_t count) {
  if (!TryToTouch(t, [&] { CopyBytes(t, to, from, count); })) ThrowFault(t);
}

void ThrowFaultIfEnteringMethod(Thread& t, const jit::ExitFrame& frame, jit::Helper helper) {
  // A stand-in begins in the middle of a method, whose handlers and locks would be passed over.
  if (helper == jit::Helper::kNative ||
      (helper == jit::Helper::kEntryPoll &&
       t.vm().compiler.code().Find(frame.return_pc)->method->origin == nullptr)) {
    ThrowFault(t);
  }
}

void PollForFault(Thread& t) {
  t.mutator().countdown = 0;
  t.mutator().ArmPoll();
}

}  // namespace kelpie::vm
