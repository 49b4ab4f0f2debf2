// The whole virtual machine: it owns the parts, and runs from start to exit.
#pragma once

#include "gc/heap/heap.h"
#include "jit/compiler.h"
#include "vm/calls/exceptions.h"
#include "vm/classes/classes.h"
#include "vm/classes/initialiser.h"
#include "vm/concurrency/atomic_blocks.h"
#include "vm/concurrency/java_threads.h"
#include "vm/concurrency/monitor.h"
#include "vm/execution/compiler_services.h"
#include "vm/execution/optimising.h"
#include "vm/execution/signals.h"
#include "vm/intrinsics/native.h"
#include "vm/objects/binding.h"
#include "vm/objects/intern_table.h"
#include "vm/objects/strings.h"
#include "vm/objects/unloading.h"
#include "vm/threads/ending.h"
#include "vm/threads/options.h"
#include "vm/threads/scheduler.h"

namespace kelpie::vm {

// It is never destroyed: daemon threads are still on their stacks when the process ends.
class Jvm {
 public:
  // Throws UsageError.
  Jvm(VmOptions options, Natives natives);

  // Boots the class library and runs the program. Returns its exit status, with every thread
  // stopped.
  int Run();

  Vm& vm() { return vm_; }
  // All of it, for the launcher's reports.
  gc::Heap& heap() { return heap_; }

 private:
  jit::Target CompilerTarget();
  int RunMainThread(Thread& t);

  VmOptions options_;  // Less those of the heap, which has taken them.
  const Natives natives_;
  Ending ending_;
  JavaBinding binding_;
  gc::Heap heap_;
  const ObjectLayout layout_;
  // It refers to the parts below before they are made. Each uses only those above it meanwhile.
  Vm vm_ = {options_,     natives_,  ending_,     binding_,  binding_.watches, heap_,
            layout_,      services_, compiler_,   classes_,  classes_,         initialiser_,
            initialiser_, errors_,   unloading_,  strings_,  monitors_,        atomic_blocks_,
            threads_,     signals_,  optimising_, scheduler_};
  CompilerServices services_{vm_};
  jit::Compiler compiler_;
  Classes classes_;
  Initialiser initialiser_;
  ReadyErrors errors_;
  Unloading unloading_;
  InternTable strings_;
  Monitors monitors_;
  AtomicBlocks atomic_blocks_;
  JavaThreads threads_;
  Signals signals_{ending_.wake_main};
  Optimising optimising_{vm_};
  Scheduler scheduler_;
};

}  // namespace kelpie::vm
