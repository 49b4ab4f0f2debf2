// The virtual machine: all its parts, and its life from start to exit.
#pragma once

#include <atomic>

#include "gc/heap.h"
#include "jit/compiler.h"
#include "vm/runtime/atomic_blocks.h"
#include "vm/runtime/binding.h"
#include "vm/runtime/classes.h"
#include "vm/runtime/entry.h"
#include "vm/runtime/initialiser.h"
#include "vm/runtime/intern_table.h"
#include "vm/runtime/java_threads.h"
#include "vm/runtime/monitor.h"
#include "vm/runtime/native.h"
#include "vm/runtime/optimising.h"
#include "vm/runtime/options.h"
#include "vm/runtime/scheduler.h"
#include "vm/runtime/signals.h"
#include "vm/runtime/strings.h"
#include "vm/runtime/unloading.h"

namespace kelpie::vm {

// A Vm is never destroyed: daemon threads are still on their stacks when the process ends.
class Vm {
 public:
  // Throws UsageError.
  Vm(VmOptions vm_options, Natives all_natives);

  // Boots the class library and runs the program. Returns its exit status, with every thread
  // stopped.
  int Run();

  // Makes Run() return. The thread never does.
  [[noreturn]] void Halt(Thread& t, int status);

  const VmOptions options;
  const Natives natives;
  JavaBinding binding;
  gc::Heap heap;
  const ObjectLayout layout;
  CompilerServices services{*this};
  jit::Compiler compiler;
  Classes classes;
  Initialiser initialiser;
  Unloading unloading;
  InternTable strings;
  Monitors monitors;
  AtomicBlocks atomic_blocks;
  JavaThreads threads;
  Signals signals{wake_main_};
  Optimising optimising{*this};
  Scheduler scheduler;

  // Made while booting.
  Cell always_null;
  Cell main_group;
  Cell out_of_memory;        // Cloned, as its constructor would need more memory.
  Cell stack_overflow;       // Likewise, for more stack.
  Cell spare_out_of_memory;  // Thrown when there is no room even for that.

  // Set once the main method has been found.
  std::atomic<bool> program_began = false;

 private:
  jit::Target CompilerTarget();
  int RunMainThread(Thread& t);

  gc::Event wake_main_;
  static constexpr int64_t kStillRunning = INT64_MIN;

  std::atomic<int64_t> exit_status_ = kStillRunning;
};

}  // namespace kelpie::vm
