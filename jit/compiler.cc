#include "jit/compiler.h"

#include "gc/base/print.h"
#include "jit/back/generator.h"
#include "jit/front/front.h"
#include "jit/front/intrinsics.h"
#include "jit/listing.h"
#include "jit/opt/optimiser.h"
#include "jit/profile.h"

namespace kelpie::jit {
namespace {

// A method whose behaviour keeps changing settles for what it has after this many tries. The last
// few have no traps.
constexpr int32_t kMaxOptimisations = 20;

bool IsLoop(const vm::Method& method) {
  return method.origin != nullptr && method.entry_point->reason == vm::EntryPoint::Reason::kHotLoop;
}

}  // namespace

gc::Log jit_log("jit");

Compiler::Compiler(Target target, std::vector<std::string> dump)
    : target_(target), stubs_(code_, target_), dump_(std::move(dump)), unused_dump_(dump_) {
  target_.first_entry = stubs_.compile;
  target_.native_entry = stubs_.native;
}

bool Compiler::Implements(vm::Method& method) { return IsIntrinsic(method); }

bool Compiler::StartsOptimised(vm::Method& method) const {
  return IsLoop(method) ||
         (target_.hot_calls == 0 && !IsIntrinsic(method) && !target_.runtime->IsReplaced(method));
}

void Compiler::Compile(vm::Method& method) {
  std::unique_lock guard(mutex_);
  if (method.entry.load() == stubs_.compile) Install(method, nullptr, std::move(guard));
}

void Compiler::Optimise(vm::Method& method, Constants& constants) {
  if (vm::MethodProfile::Of(method).optimised.load()) return;
  Install(method, &constants, std::unique_lock(mutex_, std::defer_lock));
}

void Compiler::Reconsider(const CompiledMethod& compiled) {
  const std::scoped_lock guard(mutex_);
  vm::Method& method = *compiled.method;
  vm::MethodProfile& profile = vm::MethodProfile::Of(method);
  if (method.entry.load() != compiled.code.begin || target_.hot_calls == 0 ||
      profile.optimisations >= kMaxOptimisations) {
    return;
  }
  jit_log.Info("dropped   {}.{}{}", method.holder->name, method.name(), method.descriptor());
  // It waits for longer each time, so that more of what is new is seen.
  const int64_t hot = int64_t{target_.hot_calls} * (IsLoop(method) ? kTurnsPerCall : 1);
  profile.delay = static_cast<int32_t>(profile.calls - hot + hot * profile.optimisations / 2);
  profile.optimised.store(false);
  method.entry.store(profile.quick_entry != 0 ? profile.quick_entry : stubs_.compile);
}

void Compiler::Install(vm::Method& method, Constants* constants, std::unique_lock<gc::Mutex> held) {
  const gc::Nanos start = gc::host().Now();
  const bool optimise = constants != nullptr;
  const std::unique_ptr<Graph> graph = BuildGraph(target_, method, constants);
  std::string passes;
  if (optimise) {
    passes = jit::Optimise(*graph, target_, *constants, method);
  } else {
    Simplify(*graph, target_, method);
  }
  std::vector<Note> notes;
  Generator generator(target_, stubs_, *graph, method, optimise, dump_.empty() ? nullptr : &notes);
  const size_t hot_bytes = generator.Generate();

  if (!held) held.lock();
  const CompiledMethod& compiled = code_.Register(generator.Install(code_));
  // Its stack maps are about as large as it is.
  method.holder->group->AtUnloading(2 * compiled.code.size(), [this, &compiled] {
    const std::scoped_lock guard(mutex_);
    code_.Remove(compiled, target_.reuses_code);
  });

  vm::MethodProfile& profile = vm::MethodProfile::Of(method);
  if (optimise) {
    profile.optimised.store(true);
    profile.hot_bytes.store(hot_bytes);
    ++profile.optimisations;
  } else {
    profile.quick_entry = compiled.code.begin;
  }
  // A hot loop makes a hot method.
  if (IsLoop(method)) {
    vm::MethodProfile& origin = vm::MethodProfile::Of(*method.origin);
    if (origin.optimisations.load() == 0) origin.delay = origin.calls - target_.hot_calls;
  }
  method.entry.store(compiled.code.begin);

  if (WantsDump(method)) gc::Print(stderr, "{}", MakeListing(compiled, notes));
  if (perf_map_ != nullptr) {
    std::string name = method.ToString();
    std::ranges::replace(name, '\n', ' ');
    gc::Print(perf_map_, "{:x} {:x} {}{}\n", compiled.code.begin, compiled.code.size(), name,
              optimise ? "" : " (quick)");
  }
  jit_log.Info("{} {}.{}{}: {} bytes at {:#x}, in {} us",
               IsLoop(method)             ? "loop     "
               : method.origin != nullptr ? "stand-in "
               : optimise                 ? "optimised"
                                          : "quick    ",
               method.holder->name, method.name(), method.descriptor(), compiled.code.size(),
               compiled.code.begin, (gc::host().Now() - start) / gc::kMicrosecond);
  if (optimise) jit_log.Debug("passes    {}.{}:{}", method.holder->name, method.name(), passes);
}

void Compiler::NameCodeIn(std::FILE* file) {
  const gc::Address stubs = code_.range().begin;
  gc::Print(perf_map_ = file, "{:x} {:x} stubs\n", stubs, code_.Allocate(0).begin - stubs);
}

bool Compiler::WantsDump(const vm::Method& method) {
  const auto names_it = [&](const std::string& pattern) {
    const std::string prefix = method.holder->JavaName() + ".";
    return pattern == prefix + "*" || pattern == prefix + std::string(method.name());
  };
  std::erase_if(unused_dump_, names_it);
  return std::ranges::any_of(dump_, names_it);
}

std::vector<std::string> Compiler::UnusedDumpPatterns() {
  const std::scoped_lock guard(mutex_);
  return unused_dump_;
}

}  // namespace kelpie::jit
