#include "vm/execution/entry.h"

#include "gc/heap/runtime_heap.h"
#include "jit/compiler.h"
#include "vm/calls/calls.h"
#include "vm/calls/exceptions.h"
#include "vm/classes/initialiser.h"
#include "vm/concurrency/atomic_blocks.h"
#include "vm/concurrency/monitor.h"
#include "vm/execution/failures.h"
#include "vm/execution/optimising.h"
#include "vm/execution/signals.h"
#include "vm/execution/traps.h"
#include "vm/intrinsics/mapped_files.h"
#include "vm/intrinsics/native.h"
#include "vm/intrinsics/shortcuts.h"
#include "vm/linking/resolver.h"
#include "vm/model/lookup.h"
#include "vm/threads/sampling.h"
#include "vm/threads/scheduler.h"

namespace kelpie::vm {
namespace {

using jit::ExitFrame;
using jit::Helper;

// Makes the stub go on into `method`, with the arguments that it saved.
void ContinueIn(ExitFrame& frame, Method& method) {
  frame.registers[jit::kRax] = Narrow(&method);
  frame.tail_call = method.entry.load();
  frame.resume_at = &frame.tail_call;
}

void Prepare(Thread& t, Method& method) {
  const jit::Compiler& compiler = t.vm().compiler;
  const bool is_native = t.vm().natives.Find(method) != nullptr;
  if (is_native && FindShortcut(method) == nullptr)
    return method.entry.store(compiler.stubs().native);
  if (method.Is(Flags::kAbstract)) Raise(kAbstractMethodError, "'{}'", method.ToString());
  if (method.Is(Flags::kNative) && !is_native && !jit::Compiler::Implements(method))
    throw t.vm().natives.Missing(method);
  t.vm().optimising.Compile(t, method);
}

const void* Resolve(Thread& t, const ExitFrame& frame, Link& link) {
  Method& method = *link.method;
  const Resolver::Target target =
      Resolver(t.vm(), &t, *method.holder).ResolveSite(method, link.bci);
  if (target.initialises != nullptr) {
    t.vm().initialiser.Initialise(t, *target.initialises);
    // This thread may use the class while it is initialising it, but others must wait.
    if (!target.initialises->initialised()) return target.pointer;
  }
  if (const jit::CompiledMethod* caller = t.vm().compiler.code().Find(frame.return_pc);
      caller->optimised) {
    const gc::Suspension suspended(t.vm().heap, t);
    t.vm().compiler.Reconsider(*caller);
  }
  const void* first = nullptr;
  return link.target.compare_exchange_strong(first, target.pointer) ? target.pointer : first;
}

bool TakeYieldpoint(Thread& t, const gc::AtomicBlock* block) {
  if (t.vm().heap.Yieldpoint(t)) return true;
  AnswerFramesRequest(t);
  if (Signals::arrived() && gc::host().seeded()) t.vm().signals.Deliver();
  t.vm().scheduler.YieldIfDue(t);
  t.vm().atomic_blocks.AtYieldpoint(t, block);
  return false;
}

// Returns the helper's result. To throw, it may also just set Thread::exception. `block` is the
// atomic block that the thread has stepped out of to come here, or null.
uint64_t RunHelper(Thread& t, ExitFrame& frame, Helper helper, gc::AtomicBlock* block) {
  Vm& vm = t.vm();
  const uint64_t first = t.context().arguments[0];
  const uint64_t second = t.context().arguments[1];
  if (t.faulted) [[unlikely]]
    ThrowFaultIfEnteringMethod(t, frame, helper);
  switch (helper) {
    case Helper::kNative: {
      const auto& native = *static_cast<const Native*>(frame.callee->native.load());
      const BlockScope scope(
          t, block != nullptr ? AtomicBlocks::BlockFor(t, block, *frame.callee, native.leaf != 0)
                              : nullptr);
      return frame.registers[jit::kRax] = frame.registers[jit::kXmm0] =
                 native.call != nullptr ? native.call(t, frame) : native.constant;
    }
    case Helper::kCompile:
      Prepare(t, *frame.callee);
      ContinueIn(frame, *frame.callee);
      return 0;
    case Helper::kSelect:
      ContinueIn(frame, SelectAndCache(Class::Of(Ref(frame.registers[jit::kIntegerArguments[0]])),
                                       *frame.callee));
      return 0;
    case Helper::kEntryPoll:
      if (frame.caller_sp() >= t.stack_limit || t.overdraws)
        return TakeYieldpoint(t, block) ? 1 : 0;
      t.exception = NewStackOverflowError(t);
      return 0;
    case Helper::kLoopPoll: return TakeYieldpoint(t, block) ? 1 : 0;
    case Helper::kOptimise: return vm.optimising.Request(t, *gc::At<Method>(first)) ? 1 : 0;
    case Helper::kTrap: TakeTrap(t, frame, block); return 0;
    case Helper::kResolve: return gc::AddressOf(Resolve(t, frame, *gc::At<Link>(first)));
    case Helper::kNew:
      return NewArray(t, *gc::At<Class>(first), FromBits<int32_t>(second)).address();
    case Helper::kNewMultiArray: {
      const BlockScope inside(t, block);
      return NewMultiArray(t, *gc::At<Class>(first), Local(t, Ref(second))).address();
    }
    case Helper::kWatermark: vm.heap.CrossWatermark(t); return 0;
    case Helper::kGoOnUnwinding: t.Poll(); return 0;
    case Helper::kLock: vm.monitors.Lock(t, Local(t, Ref(first))); return 0;
    case Helper::kRegisterFinalizer: RegisterFinalizer(t, Local(t, Ref(first))); return 0;
    case Helper::kUnlock: vm.monitors.Unlock(t, Ref(first)); return 0;
    case Helper::kThrow: t.exception = Ref(first); return 0;
    default: t.exception = NewException(t, ErrorFor(t, helper, first, second)); return 0;
  }
}

}  // namespace

jit::Context* EnterRuntime(jit::Context* context, ExitFrame* frame) {
  Thread& t = ThreadOn(*context);
  t.vm().heap.NoteLeavingCompiledCode(*context);
  const auto helper = static_cast<Helper>(frame->registers[jit::kR11]);
  frame->callee =
      IsOneOf(helper, Helper::kCompile, Helper::kSelect, Helper::kNative)
          ? gc::At<Method>(frame->registers[helper == Helper::kSelect ? jit::kR10 : jit::kRax])
          : nullptr;
  frame->resume_at = &frame->return_pc;
  frame->frames_resumed = 0;
  frame->previous = std::exchange(t.last_exit, frame);

  uint64_t result = 0;
  const BlockScope outside(t, nullptr);
  if (const Ref thrown =
          Catch(t, [&] { result = RunHelper(t, *frame, helper, outside.previous()); }))
    t.exception = thrown;
  frame->registers[jit::kR11] = result;
  if (t.exception) Unwind(t);
  if (t.faulted) [[unlikely]]
    PollForFault(t);
  t.last_exit = frame->previous;
  return &t.context();
}

}  // namespace kelpie::vm
