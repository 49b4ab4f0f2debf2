// The just-in-time compiler. There is no interpreter: a method is compiled when it is first called.
//
// One pipeline runs at two levels. Quick code inlines next to nothing and counts its calls and
// loops; when they are hot it is compiled again, optimised, and by then what it uses has been
// resolved. Code is never invalidated, so a frame never has to be rewritten. It is freed with its
// class.
#pragma once

#include <cstdio>
#include <string>
#include <vector>

#include "gc/base/sync.h"
#include "jit/abi.h"
#include "jit/back/stubs.h"
#include "jit/code.h"

namespace kelpie::jit {

// Any thread may call this, and should be suspended while it does.
class Compiler {
 public:
  // Lists on standard error the methods that `dump` names: "pkg.Class.method" or "pkg.Class.*".
  Compiler(Target target, std::vector<std::string> dump);

  const Stubs& stubs() const { return stubs_; }
  const CodeCache& code() const { return code_; }

  // Whether the compiler makes the code of `method` even though it has no bytecode.
  static bool Implements(vm::Method& method);

  // Both set the method's entry, unless another thread just has.
  void Compile(vm::Method& method);
  void Optimise(vm::Method& method);

  // Says that optimised code has reached a part that had never run. It will be compiled again.
  void Reconsider(const CompiledMethod& compiled);

  // The patterns of `dump` that have matched nothing.
  std::vector<std::string> UnusedDumpPatterns();

  // From now on, names each compiled method in `file`, as perf reads from /tmp/perf-PID.map.
  void NameCodeIn(std::FILE* file);

 private:
  void Install(vm::Method& method, bool optimise);
  bool WantsDump(const vm::Method& method);

  Target target_;
  CodeCache code_;
  Stubs stubs_;
  std::vector<std::string> dump_;
  std::vector<bool> dumped_;
  std::FILE* perf_map_ = nullptr;
  gc::Mutex mutex_;
};

}  // namespace kelpie::jit
