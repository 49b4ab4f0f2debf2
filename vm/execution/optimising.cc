#include "vm/execution/optimising.h"

#include <algorithm>
#include <mutex>

#include "gc/heap/runtime_heap.h"
#include "jit/compiler.h"
#include "jit/profile.h"
#include "vm/calls/exceptions.h"
#include "vm/execution/known_objects.h"
#include "vm/threads/options.h"

namespace kelpie::vm {
namespace {

// Quick code asks again after this many more calls or turns.
constexpr int32_t kBetweenRequests = 1000;

// Whether the thread's innermost frame could call `method` and stay within the stack's limit.
bool HasRoomFor(Thread& t, const Method& method) {
  const jit::CompiledMethod* code = t.vm().compiler.code().Find(method.entry.load());
  return code != nullptr && t.last_exit->caller_sp() > t.stack_limit + code->frame_size;
}

}  // namespace

// It must never wait for a collection, as it cannot be parked.
Optimising::Optimising(Vm& vm)
    : thread_(vm, 0),
      waited_us_(vm.heap.stats().Counter("compiler_wait_us")),
      background_us_(vm.heap.stats().Counter("compiler_background_us")),
      traps_(vm.heap.stats().Counter("compiler_traps")) {
  thread_.label = "optimiser";
  thread_.overdraws = thread_.in_background = true;
  vm.heap.AddThread(thread_, nullptr);
}

void Optimising::Run(Thread& t, Method& method, bool optimise) {
  const gc::Nanos start = gc::host().Now();
  jit::Compiler& compiler = t.vm().compiler;
  KnownObjects known(t);
  const gc::Suspension suspended(t.vm().heap, t);
  const gc::Nanos cpu = gc::host().CpuTime(gc::Host::Whose::kThisThread);
  optimise ? compiler.Optimise(method, known) : compiler.Compile(method);
  t.vm().heap.stats().compiler_cpu += gc::host().CpuTime(gc::Host::Whose::kThisThread) - cpu;
  (t.in_background ? background_us_ : waited_us_) += (gc::host().Now() - start) / gc::kMicrosecond;
}

void Optimising::Compile(Thread& t, Method& method) {
  // An OutOfMemoryError on the way into a stand-in would pass by the method's handlers.
  const Overdraft overdraft(t, method.origin != nullptr);
  Run(t, method, t.vm().compiler.StartsOptimised(method));
}

bool Optimising::Request(Thread& t, Method& method) {
  const VmOptions& options = t.vm().options;
  MethodProfile& profile = MethodProfile::Of(method);
  if (options.batch || !options.dump_asm.empty()) Run(t, method, /*optimise=*/true);
  const int32_t hot = options.hot_calls * (method.origin != nullptr ? jit::kTurnsPerCall : 1);
  const bool optimised = profile.optimised.load();
  const bool ready = optimised && HasRoomFor(t, method);
  profile.delay = profile.calls - hot + (ready ? 0 : kBetweenRequests);
  if (optimised || profile.queued.exchange(true)) return ready;

  gc::RuntimeHeap& heap = t.vm().heap;
  {
    const std::scoped_lock guard(thread_.groups_lock);
    if (ClassGroup* group = method.holder->group; group->is_mortal()) thread_.groups.insert(group);
    queue_.push_back(&method);
    has_work_.store(true);
  }
  const gc::Suspension suspended(heap, t);
  if (!started_.exchange(true)) task_ = gc::host().Spawn("optimiser", [this] { Serve(); });
  work_.Notify();
  return false;
}

// The one that has gone furthest past being hot.
Method& Optimising::Next() {
  work_.Await([this] { return has_work_.load(); });
  const std::scoped_lock guard(thread_.groups_lock);
  return **std::ranges::max_element(queue_, {}, [](const Method* method) {
    return method->profile.load()->calls / (method->origin != nullptr ? jit::kTurnsPerCall : 1);
  });
}

void Optimising::Finish(Method& method) {
  const std::scoped_lock guard(thread_.groups_lock);
  std::erase(queue_, &method);
  has_work_.store(!queue_.empty());
  ClassGroup* group = method.holder->group;
  const auto shares_group = [&](const Method* other) { return other->holder->group == group; };
  if (group->is_mortal() && std::ranges::none_of(queue_, shares_group)) thread_.groups.erase(group);
}

void Optimising::Serve() {
  gc::RuntimeHeap& heap = thread_.vm().heap;
  heap.AddMutator(context_);
  for (;;) {
    Method& method = Next();
    heap.Resume(thread_, context_);
    // If memory is short, the method stays as it is, and is not asked for again.
    try {
      Run(thread_, method, /*optimise=*/true);
      method.profile.load()->queued.store(false);
    } catch (const PendingException&) {
      thread_.exception = Ref();
    } catch (const std::exception& error) {
      jit::jit_log.Info("cannot optimise {}: {}", method.ToString(), error.what());
    }
    Finish(method);
    heap.Suspend(thread_);
  }
}

}  // namespace kelpie::vm
