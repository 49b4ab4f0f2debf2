#include "jit/compiler.h"

#include <mutex>

#include "gc/base/log.h"
#include "gc/base/print.h"
#include "jit/back/generator.h"
#include "jit/front/intrinsics.h"
#include "jit/front/parser.h"
#include "jit/listing.h"
#include "jit/opt/optimiser.h"
#include "jit/profile.h"

namespace kelpie::jit {
namespace {

gc::Log jit_log("jit");

// A method whose behaviour keeps changing settles for what it has after this many tries.
constexpr int32_t kMaxOptimisations = 4;

}  // namespace

Compiler::Compiler(Target target, std::vector<std::string> dump)
    : target_(target), stubs_(code_, target_), dump_(std::move(dump)), dumped_(dump_.size()) {
  target_.first_entry = stubs_.compile;
}

bool Compiler::Implements(vm::Method& method) { return IsIntrinsic(method); }

void Compiler::Compile(vm::Method& method) {
  const std::scoped_lock guard(mutex_);
  if (method.entry.load() != stubs_.compile) return;
  Install(method, target_.hot_calls == 0 || method.origin != nullptr || IsIntrinsic(method));
  // A hot loop makes a hot method.
  if (method.origin != nullptr) vm::MethodProfile::Of(*method.origin).calls = target_.hot_calls;
}

void Compiler::Optimise(vm::Method& method) {
  const std::scoped_lock guard(mutex_);
  if (!vm::MethodProfile::Of(method).optimised) Install(method, /*optimise=*/true);
}

void Compiler::Reconsider(const CompiledMethod& compiled) {
  const std::scoped_lock guard(mutex_);
  vm::Method& method = *compiled.method;
  vm::MethodProfile& profile = vm::MethodProfile::Of(method);
  if (method.entry.load() != compiled.code.begin || target_.hot_calls == 0 ||
      profile.optimisations >= kMaxOptimisations) {
    return;
  }
  // It runs as quick code for a while, so that the rest of the new part is resolved too.
  profile.optimised = false;
  profile.calls = target_.hot_calls / 2;
  method.entry.store(profile.quick_entry != 0 ? profile.quick_entry : stubs_.compile);
}

void Compiler::Install(vm::Method& method, bool optimise) {
  const gc::Nanos start = gc::host().Now();
  const std::unique_ptr<Graph> graph = BuildGraph(target_, method, optimise);
  jit::Optimise(*graph);
  std::vector<Note> notes;
  const bool dump = WantsDump(method);
  const CompiledMethod& compiled =
      code_.Register(Generator(target_, stubs_, *graph, method, optimise, dump ? &notes : nullptr)
                         .Generate(code_));
  // Its stack maps are about as large as it is.
  method.holder->group->AtUnloading(2 * compiled.code.size(), [this, &compiled] {
    const std::scoped_lock guard(mutex_);
    code_.Remove(compiled, target_.reuses_code);
  });

  vm::MethodProfile& profile = vm::MethodProfile::Of(method);
  profile.optimised = optimise;
  if (optimise) {
    ++profile.optimisations;
  } else {
    profile.quick_entry = compiled.code.begin;
  }
  method.entry.store(compiled.code.begin);

  if (dump) gc::Print(stderr, "{}", MakeListing(compiled, notes));
  if (perf_map_ != nullptr) {
    std::string name = method.ToString();
    std::ranges::replace(name, '\n', ' ');
    gc::Print(perf_map_, "{:x} {:x} {}{}\n", compiled.code.begin, compiled.code.size(), name,
              optimise ? "" : " (quick)");
  }
  jit_log.Info("{} {}.{}{}: {} bytes at {:#x}, in {} us",
               method.origin != nullptr ? "loop     "
               : optimise               ? "optimised"
                                        : "quick    ",
               method.holder->name, method.name(), method.descriptor(), compiled.code.size(),
               compiled.code.begin, (gc::host().Now() - start) / gc::kMicrosecond);
}

void Compiler::NameCodeIn(std::FILE* file) {
  const gc::Address stubs = code_.range().begin;
  gc::Print(perf_map_ = file, "{:x} {:x} stubs\n", stubs, code_.Allocate(0).begin - stubs);
}

bool Compiler::WantsDump(const vm::Method& method) {
  bool wanted = false;
  for (size_t i = 0; i < dump_.size(); ++i) {
    const std::string prefix = method.holder->JavaName() + ".";
    if (dump_[i] == prefix + "*" || dump_[i] == prefix + std::string(method.name()))
      dumped_[i] = wanted = true;
  }
  return wanted;
}

std::vector<std::string> Compiler::UnusedDumpPatterns() {
  const std::scoped_lock guard(mutex_);
  std::vector<std::string> unused;
  for (size_t i = 0; i < dump_.size(); ++i) {
    if (!dumped_[i]) unused.push_back(dump_[i]);
  }
  return unused;
}

}  // namespace kelpie::jit
