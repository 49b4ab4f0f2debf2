#include "vm/runtime/jvm.h"

#include "gc/base/print.h"
#include "vm/calls/calls.h"
#include "vm/execution/entry.h"
#include "vm/intrinsics/vectors.h"
#include "vm/runtime/boot.h"

namespace kelpie::vm {

Jvm::Jvm(VmOptions options, Natives natives)
    : options_(std::move(options)),
      natives_(std::move(natives)),
      // A copy would leave a trace of the command in this thread's malloc arena. In an emulated
      // run, how that was spelt would then decide which data share a cache line.
      heap_(binding_, std::exchange(options_.heap, {})),
      layout_{static_cast<uint32_t>(heap_.plan_info().header_words * gc::kWordSize),
              static_cast<uint32_t>(heap_.reference_size()),
              static_cast<uint32_t>(heap_.alignment())},
      compiler_(CompilerTarget(), options_.dump_asm),
      classes_(options_, ClassBuilder(layout_, compiler_.stubs().compile)),
      scheduler_(heap_, options_.carriers) {
  options_.flags["UseCompressedOops"] = layout_.reference_size < gc::kWordSize ? "true" : "false";
  options_.flags["ObjectAlignmentInBytes"] = std::to_string(layout_.alignment);
}

jit::Target Jvm::CompilerTarget() {
  const bool transactions = heap_.attempt_counter() != 0;
  if (!heap_.has_transactions()) vectors::AllowExtensions();
  return {.runtime = &services_,
          .enter_runtime = EnterRuntime,
          .plan = &heap_.plan(),
          .layout = layout_,
          .attempt_counter = heap_.attempt_counter(),
          .counts_polls = transactions || gc::host().seeded(),
          .loop_polls_throw = heap_.plan_info().atomic_blocks,
          .reuses_code = !heap_.has_transactions() || !gc::host().seeded(),
          .removes_objects = options_.escape_analysis,
          .has_avx2 = vectors::IsWide(),
          .checks_graphs = options_.verify_compiler || heap_.options().verify,
          .frame_pointers = options_.perf_map,
          .trap_stress = options_.trap_stress,
          .hot_calls = options_.hot_calls};
}

int Jvm::Run() {
  scheduler_.Start(Thread::Create(vm_, nullptr, options_.stack_bytes,
                                  [this](Thread& t) { ending_.Halt(t, RunMainThread(t)); }));
  // This OS thread has nothing else to do, so it passes signals on.
  while (!ending_.has_halted()) {
    ending_.wake_main.Await([this] { return ending_.has_halted() || Signals::arrived(); });
    signals_.Deliver();
  }
  heap_.Freeze();
  return ending_.status();
}

int Jvm::RunMainThread(Thread& t) {
  if (const Local failure(t, Catch(t, [&] { BootClassLibrary(t); })); failure) {
    gc::Print(stderr, "kelpie: Java failed to start: {}\n", DescribeException(t, failure));
    for (const JavaFrame frame : StackTraceOf(t, failure))
      gc::Print(stderr, "\tat {}\n", frame.ToString());
    if (IsInstance(*failure, kOutOfMemory)) gc::Print(stderr, "Raise -Xmx.\n");
    return 1;
  }
  const bool succeeded = threads_.RunAndEnd(t, RunProgram);
  threads_.AwaitLastUserThread(t);
  // Shutdown hooks need a thread that is alive to start them.
  Catch(t, [&] {
    threads_.Adopt(t, "DestroyJavaVM", Local(t, Load(t, threads_.main_group)));
    CallStatic(t, "java/lang/Shutdown", "shutdown", "()V");
  });
  return succeeded ? 0 : 1;
}

}  // namespace kelpie::vm
