// Where a thread finds the VM's parts. This only names them: a file includes the header of each one
// that it uses, and so sees no other. Jvm owns them all.
#pragma once

#include "vm/model/class.h"

namespace kelpie::gc {
class RuntimeHeap;
}
namespace kelpie::jit {
class Compiler;
}

namespace kelpie::vm {

struct Vm {
  const struct VmOptions& options;
  const class Natives& natives;
  class Ending& ending;
  class JavaBinding& binding;
  class Watches& watches;
  gc::RuntimeHeap& heap;
  const ObjectLayout& layout;
  class CompilerServices& services;
  jit::Compiler& compiler;
  class BasicClasses& basic_classes;
  class Classes& classes;
  class BootClasses& boot_classes;
  class Initialiser& initialiser;
  struct ReadyErrors& errors;
  class Unloading& unloading;
  class InternTable& strings;
  class Monitors& monitors;
  class AtomicBlocks& atomic_blocks;
  class JavaThreads& threads;
  class Signals& signals;
  class Optimising& optimising;
  class Scheduler& scheduler;
};

}  // namespace kelpie::vm
