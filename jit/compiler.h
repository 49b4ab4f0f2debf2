// The just-in-time compiler. There is no interpreter: a method is compiled when it is first called.
//
// One pipeline runs at two levels. Quick code inlines next to nothing, and keeps a profile. When it
// is hot it is compiled again, optimised for what the profile says. Code is never patched, and a
// frame is never rewritten. Code is freed with its class.
#pragma once

#include <cstdio>
#include <mutex>
#include <string>
#include <vector>

#include "gc/base/log.h"
#include "gc/base/sync.h"
#include "jit/abi.h"
#include "jit/back/stubs.h"
#include "jit/code.h"
#include "jit/constants.h"

namespace kelpie::jit {

extern gc::Log jit_log;

// Any thread may call this, and should be suspended while it does.
class Compiler {
 public:
  // Lists on standard error the methods that `dump` names: "pkg.Class.method" or "pkg.Class.*".
  Compiler(Target target, std::vector<std::string> dump);

  const Stubs& stubs() const { return stubs_; }
  const CodeCache& code() const { return code_; }

  // Whether the compiler makes the code of `method` even though it has no bytecode.
  static bool Implements(vm::Method& method);

  // Whether the first code that `method` gets should be optimised.
  bool StartsOptimised(vm::Method& method) const;

  // Both set the method's entry, unless another thread just has. No other thread waits for the
  // second.
  void Compile(vm::Method& method);
  void Optimise(vm::Method& method, Constants& constants);

  // Says that optimised code has done what it was thought that it would not. Its method runs as
  // quick code for a while, and is then optimised again.
  void Reconsider(const CompiledMethod& compiled);

  // The patterns of `dump` that have matched nothing.
  std::vector<std::string> UnusedDumpPatterns();

  // From now on, names each compiled method in `file`, as perf reads from /tmp/perf-PID.map.
  void NameCodeIn(std::FILE* file);

 private:
  // Takes the lock unless it is `held`.
  void Install(vm::Method& method, Constants* constants, std::unique_lock<gc::Mutex> held);
  bool WantsDump(const vm::Method& method);

  Target target_;
  CodeCache code_;
  Stubs stubs_;
  std::vector<std::string> dump_;
  std::vector<std::string> unused_dump_;
  std::FILE* perf_map_ = nullptr;
  gc::Mutex mutex_;
};

}  // namespace kelpie::jit
