#include "vm/concurrency/java_threads.h"

#include "gc/base/print.h"
#include "gc/heap/runtime_heap.h"
#include "vm/calls/calls.h"
#include "vm/calls/exceptions.h"
#include "vm/classes/classes.h"
#include "vm/concurrency/monitor.h"
#include "vm/objects/strings.h"
#include "vm/threads/options.h"
#include "vm/threads/scheduler.h"

namespace kelpie::vm {
namespace {

constinit KnownField<int64_t> thread_pointer("eetop");
constinit KnownField<bool> thread_interrupted("interrupted");
constinit KnownField<int64_t> thread_stack_size("stackSize");

constexpr int32_t kNormalPriority = 5;
constexpr size_t kSmallestStack = 128 * gc::kKiB;

void SetStatus(Thread& t, int32_t status) {
  if (t.java_thread) thread_status.Set(t, Handle(&t.java_thread), status);
}

}  // namespace

ThreadStatus::ThreadStatus(Thread& t, int32_t status) : t_(t) {
  ++(status == kBlocked ? t.times_blocked : t.times_waited);
  SetStatus(t, status);
}

// NOLINTNEXTLINE(bugprone-exception-escape): only a missing field throws, and it has been found.
ThreadStatus::~ThreadStatus() { SetStatus(t_, kRunnable); }

Thread* ThreadOf(Thread& t, Ref java_thread) {
  return gc::At<Thread>(thread_pointer.Get(t, java_thread));
}

bool IsInterrupted(Thread& t) { return thread_interrupted.Get(t, t.java_thread); }

void ThrowInterrupted(Thread& t, const char* message) {
  thread_interrupted.Set(t, Handle(&t.java_thread), false);
  throw JavaError("java/lang/InterruptedException", message);
}

gc::Nanos DeadlineAfter(int64_t amount, gc::Nanos unit) {
  gc::Nanos deadline = 0;
  const bool too_far = __builtin_mul_overflow(amount, unit, &deadline) ||
                       __builtin_add_overflow(deadline, gc::host().Now(), &deadline);
  return too_far ? gc::kForever - 1 : deadline;
}

Cell JavaThreads::TakeCell(Thread& t) {
  std::unique_lock guard(lock_);
  if (spare_cells_.empty()) {
    guard.unlock();
    return NewCell(t, Kind::kRef);
  }
  const Cell cell = spare_cells_.back();
  spare_cells_.pop_back();
  return cell;
}

void JavaThreads::Register(Thread& t, Thread& thread, Handle java_thread, Cell cell) {
  thread.java_thread = *java_thread;
  thread_pointer.Set(t, java_thread, static_cast<int64_t>(gc::AddressOf(&thread)));
  thread_status.Set(t, java_thread, ThreadStatus::kRunnable);
  if (!thread_daemon.Get(t, *java_thread)) ++user_threads_;
  Store(t, cell, *java_thread);
  const std::scoped_lock guard(lock_);
  cells_[thread.id()] = cell;
  peak_ = std::max(peak_, static_cast<int32_t>(cells_.size()));
  ++started_;
}

void JavaThreads::NoteId(Thread& t, Handle java_thread, const Thread& thread) {
  const int64_t id = thread_id.Get(t, *java_thread);
  const std::scoped_lock guard(lock_);
  fibers_[id] = thread.id();
}

void JavaThreads::Adopt(Thread& t, const char* label, Handle group) {
  const Local name(t, NewString(t, t.label = label));
  // The constructor copies from the current thread, which is the one that it is making.
  Method& constructor = FindBootMethod(t, "java/lang/Thread", "<init>",
                                       "(Ljava/lang/ThreadGroup;Ljava/lang/String;)V");
  const Local thread(t, NewObject(t, *constructor.holder));
  thread_priority.Set(t, thread, kNormalPriority);
  Register(t, t, thread, TakeCell(t));
  Call(t, constructor, thread, group, name);
  NoteId(t, thread, t);
}

void JavaThreads::Start(Thread& t, Handle java_thread, Body body) {
  const int64_t asked = thread_stack_size.Get(t, *java_thread);
  const size_t stack =
      asked > 0 ? std::max<size_t>(asked, kSmallestStack) : t.vm().options.stack_bytes;
  std::string label = ToUtf8(t, Local(t, thread_name.Get(t, *java_thread)));
  const Cell cell = TakeCell(t);
  Thread* thread = nullptr;
  try {
    thread = &Thread::Create(
        t.vm(), &t, stack, [this, body = std::move(body)](Thread& self) { RunAndEnd(self, body); });
  } catch (const std::bad_alloc&) {
    const std::scoped_lock guard(lock_);
    spare_cells_.push_back(cell);
    Raise(kOutOfMemory,
          "unable to create native thread: possibly out of memory or process/resource limits "
          "reached");
  }
  thread->label = std::move(label);
  Register(t, *thread, java_thread, cell);
  NoteId(t, java_thread, *thread);
  t.vm().scheduler.Start(*thread);
}

void JavaThreads::StartDaemon(Thread& t, const char* name, Body body) {
  const Local system_group(t, KnownField<Ref>("parent").Get(t, Load(t, main_group)));
  const Local thread(
      t,
      Construct(t, "java/lang/Thread",
                "(Ljava/lang/ThreadGroup;Ljava/lang/Runnable;Ljava/lang/String;JZ)V", system_group,
                Handle(), Local(t, NewString(t, name)), int64_t{0}, /*inherits_locals=*/false));
  thread_daemon.Set(t, thread, true);
  KnownField<Ref>("contextClassLoader").Set(t, thread, Ref());
  Start(t, thread, std::move(body));
}

bool JavaThreads::RunAndEnd(Thread& t, const Body& body) {
  const Handle self(&t.java_thread);
  Class& thread_class = t.vm().classes.LoadBoot(t, "java/lang/Thread");
  const Local uncaught(t, Catch(t, [&] { body(t); }));
  if (uncaught) {
    const Local again(
        t, Catch(t, [&] {
          Call(t, *thread_class.FindMethod("dispatchUncaughtException", "(Ljava/lang/Throwable;)V"),
               self, uncaught);
        }));
    if (again) {
      gc::Print(stderr,
                "\nException: {} thrown from the UncaughtExceptionHandler in thread \"{}\"\n",
                again.klass().JavaName(), t.label);
    }
  }
  Catch(t, [&] { Call(t, *thread_class.FindMethod("exit", "()V"), self); });

  Monitors& monitors = t.vm().monitors;
  monitors.Lock(t, self);
  thread_status.Set(t, self, ThreadStatus::kTerminated);
  thread_pointer.Set(t, self, 0);
  monitors.Notify(t, *self, /*all=*/true);
  monitors.Unlock(t, *self);
  {
    const int64_t id = thread_id.Get(t, *self);
    const std::scoped_lock guard(lock_);
    fibers_.erase(id);
    Store(t, spare_cells_.emplace_back(cells_.extract(t.id()).mapped()), Ref());
  }
  if (!thread_daemon.Get(t, *self) && --user_threads_ == 0) ended_.WakeAll();
  return !uncaught;
}

void JavaThreads::AwaitLastUserThread(Thread& t) {
  ended_.Await(t, [this] { return user_threads_.load() == 0; });
}

Ref JavaThreads::WithFiber(Thread& t, uint32_t id) {
  const std::scoped_lock guard(lock_);
  const auto found = cells_.find(id);
  return found != cells_.end() ? Load(t, found->second) : Ref();
}

Ref JavaThreads::WithId(Thread& t, int64_t id) {
  const std::scoped_lock guard(lock_);
  const auto found = fibers_.find(id);
  return found != fibers_.end() ? Load(t, cells_.at(found->second)) : Ref();
}

JavaThreads::Counts JavaThreads::counts() {
  const std::scoped_lock guard(lock_);
  const auto alive = static_cast<int32_t>(cells_.size());
  return {alive, std::max(0, alive - user_threads_.load()), peak_, started_};
}

void JavaThreads::ResetPeak() {
  const std::scoped_lock guard(lock_);
  peak_ = static_cast<int32_t>(cells_.size());
}

Ref JavaThreads::Snapshot(Thread& t) {
  std::vector<Cell> cells;
  {
    const gc::Suspension suspended(t.vm().heap, t);
    const std::scoped_lock guard(lock_);
    for (const auto& [id, cell] : cells_) cells.push_back(cell);
  }
  const Local found(t, NewArray(t, Kind::kRef, cells.size()));
  size_t count = 0;
  for (const Cell& cell : cells) {
    if (const Ref thread = Load(t, cell)) SetElement(t, found, count++, thread);
    t.Poll();
  }
  return NewArrayOf(t, t.vm().classes.LoadBoot(t, "java/lang/Thread"), count,
                    [&](size_t i) { return GetElement(t, *found, i); });
}

}  // namespace kelpie::vm
