#include "vm/concurrency/atomic_blocks.h"

#include <algorithm>

#include "gc/heap/runtime_heap.h"
#include "vm/calls/calls.h"
#include "vm/calls/exceptions.h"
#include "vm/threads/scheduler.h"

namespace kelpie::vm {
namespace {

// A doomed block is ended by throwing at its polls until it has unwound. To throw at every one
// would not do: the handler of a synchronized block covers itself, so one with a poll before its
// monitorexit would start again for ever. Nor would one fixed interval, which in a loop that
// catches everything might always fall inside the try. So the gaps are two polls and three, in
// turn.
constexpr std::array kThrowsAtPoll = {true, false, true, false, false};

// After this many conflicts a block is favoured, for a time that doubles with each further one.
constexpr int32_t kFailuresBeforeFavour = 8;
constexpr gc::Nanos kShortestWait = 100 * gc::kMicrosecond;
constexpr int32_t kMaxDoublings = 20;

// A class, and a method or "" for all of them.
using NativeName = std::pair<std::string_view, std::string_view>;

// These only read and write the heap, through its barriers.
constexpr std::array<NativeName, 5> kInside = {{
    {"java/lang/Object", "clone"},
    {"java/lang/System", "arraycopy"},
    {"java/lang/Throwable", "fillInStackTrace"},
    {"java/lang/ref/Reference", "clear0"},
    {"kelpie/Atomic", ""},
}};

// These read nothing that a block can have written, and can safely be done twice.
constexpr std::array<NativeName, 21> kOutside = {{
    {"java/lang/Class", "getModifiers"},
    {"java/lang/Class", "getSuperclass"},
    {"java/lang/Class", "initClassName"},
    {"java/lang/Class", "isArray"},
    {"java/lang/Class", "isAssignableFrom"},
    {"java/lang/Class", "isInterface"},
    {"java/lang/Class", "isPrimitive"},
    {"java/lang/Object", "hashCode"},
    {"java/lang/Runtime", "gc"},
    {"java/lang/StrictMath", ""},
    {"java/lang/StringUTF16", ""},
    {"java/lang/System", "currentTimeMillis"},
    {"java/lang/System", "identityHashCode"},
    {"java/lang/System", "nanoTime"},
    {"java/lang/Thread", "holdsLock"},
    {"java/lang/Thread", "sleep"},
    {"java/lang/Thread", "yield"},
    {"java/lang/reflect/Array", "getLength"},
    {"java/lang/reflect/Array", "newArray"},
    {"jdk/internal/reflect/Reflection", "getCallerClass"},
    {"kelpie/VM", ""},
}};

bool IsAmong(std::span<const NativeName> names, const Method& method) {
  return std::ranges::any_of(names, [&](const NativeName& name) {
    return name.first == method.holder->name &&
           (name.second.empty() || name.second == method.name());
  });
}

}  // namespace

AtomicBlocks::Outcome AtomicBlocks::Attempt(Thread& t, Handle body, Handle abandon,
                                            int32_t failures) {
  gc::RuntimeHeap& heap = t.vm().heap;
  if (!heap.plan_info().atomic_blocks) return kNeedsLock;
  if (t.atomic_block() != nullptr) {
    CallVirtual(t, body, "run", "()V");
    return kCommitted;
  }

  const Thread* nobody = nullptr;
  const bool favoured =
      failures >= kFailuresBeforeFavour && favoured_.compare_exchange_strong(nobody, &t);
  if (favoured) {
    const int32_t doublings = std::min(failures - kFailuresBeforeFavour, kMaxDoublings);
    favoured_until_.store(gc::host().Now() + (kShortestWait << doublings));
    heap.ArmPolls();
  }

  // A Local, since it is used from frames far above this one.
  const Local error(t, *abandon);
  OpenBlock open = {heap.plan().BeginAtomicBlock(t), error, t.open_blocks};
  t.open_blocks = &open;
  const Local thrown(t, Catch(t, [&] {
                       const BlockScope inside(t, open.block.get());
                       CallVirtual(t, body, "run", "()V");
                     }));
  const bool committed = !open.block->doomed() && open.block->Commit(t.mutator());
  t.open_blocks = open.outer;
  if (favoured) favoured_.store(nullptr);

  if (!committed) return open.needs_lock ? kNeedsLock : kConflict;
  if (thrown) Throw(t, *thrown);
  return kCommitted;
}

void AtomicBlocks::AtYieldpoint(Thread& t, const gc::AtomicBlock* block) {
  const auto must_wait = [&] {
    const Thread* favoured = favoured_.load();
    return favoured != nullptr && favoured != &t && gc::host().Now() < favoured_until_.load();
  };
  while (must_wait()) t.vm().scheduler.Park(t, gc::host().Now() + kShortestWait);

  if (block == nullptr || !block->doomed()) return;
  OpenBlock& open = *t.open_blocks;
  if (kThrowsAtPoll[open.doomed_polls++ % kThrowsAtPoll.size()]) t.exception = *open.abandon;
}

gc::AtomicBlock* AtomicBlocks::BlockFor(Thread& t, gc::AtomicBlock* block, const Method& method,
                                        bool is_leaf) {
  if (IsAmong(kInside, method)) return block;
  if (is_leaf || IsAmong(kOutside, method)) return nullptr;
  OpenBlock& open = *t.open_blocks;
  // A doomed block may be here only because of what it has misread.
  open.needs_lock |= !block->doomed();
  block->Doom(t.mutator());
  Throw(t, *open.abandon);
}

}  // namespace kelpie::vm
