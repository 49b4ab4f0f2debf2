#include "vm/diagnostics/thread_dump.h"

#include <map>

#include "gc/heap/runtime_heap.h"
#include "vm/calls/exceptions.h"
#include "vm/classes/classes.h"
#include "vm/concurrency/java_threads.h"
#include "vm/concurrency/monitor.h"
#include "vm/objects/strings.h"
#include "vm/threads/sampling.h"
#include "vm/threads/scheduler.h"

namespace kelpie::vm {
namespace {

// Whom a thread is waiting for, and how many times it has begun to wait.
struct Edge {
  bool operator==(const Edge&) const = default;

  int64_t owner;
  int64_t waits;
};

// By the ids of the waiting threads.
std::map<int64_t, Edge> WaitsFor(Thread& t, bool monitors_only) {
  std::map<int64_t, Edge> edges;
  const Local threads(t, t.vm().threads.Snapshot(t));
  for (int32_t i = 0; i < LengthOf(*threads); ++i, t.Poll()) {
    const Local thread(t, GetElement(t, *threads, i));
    const Thread* fiber = ThreadOf(t, *thread);
    const Awaited awaited(t, thread);
    if (fiber == nullptr || !awaited.owner || !awaited.needs_it ||
        (monitors_only && !awaited.is_monitor))
      continue;
    edges[thread_id.Get(t, *thread)] = {thread_id.Get(t, *awaited.owner),
                                        fiber->times_blocked + fiber->times_waited};
  }
  return edges;
}

std::string NameOf(Thread& t, Handle java_thread) {
  return ToUtf8(t, Local(t, thread_name.Get(t, *java_thread)));
}

const char* StateOf(int32_t status) {
  switch (status) {
    case ThreadStatus::kBlocked: return "BLOCKED";
    case ThreadStatus::kWaiting: return "WAITING";
    case ThreadStatus::kTimedWaiting: return "TIMED_WAITING";
    default: return "RUNNABLE";
  }
}

std::string DescribeAwaited(Thread& t, Handle java_thread) {
  const Awaited awaited(t, java_thread);
  if (!awaited.lock) return "";
  const std::string owner =
      awaited.owner ? fmt::format(", held by \"{}\"", NameOf(t, awaited.owner)) : "";
  return fmt::format("\t- {} <{:#010x}> (a {}){}\n",
                     !awaited.is_monitor ? "parking to wait for"
                     : awaited.needs_it  ? "waiting to lock"
                                         : "waiting on",
                     t.vm().monitors.IdentityHash(t, *awaited.lock),
                     awaited.lock.klass().JavaName(), owner);
}

std::string Describe(Thread& t, Handle java_thread) {
  Thread* fiber = ThreadOf(t, *java_thread);
  if (fiber == nullptr) return "";
  const std::string name = NameOf(t, java_thread);
  std::string text = fmt::format(
      "\n\"{}\" #{} {}prio={} cpu={:.2f}ms\n   java.lang.Thread.State: {}\n", name,
      thread_id.Get(t, *java_thread), thread_daemon.Get(t, *java_thread) ? "daemon " : "",
      thread_priority.Get(t, *java_thread),
      static_cast<double>(t.vm().scheduler.CpuTimeOf(*fiber)) / gc::kMillisecond,
      StateOf(thread_status.Get(t, *java_thread)));
  std::string awaited = DescribeAwaited(t, java_thread);
  const Sampling sampling(t);
  const std::vector<JavaFrame> frames = FramesOf(t, *fiber);
  t.Aside(frames.size() * gc::kPageSize, [&] {
    for (const JavaFrame frame : frames) {
      if (!frame.hidden())
        text += fmt::format("\tat {}\n{}", frame.ToString(), std::exchange(awaited, ""));
    }
  });
  return text;
}

}  // namespace

Awaited::Awaited(Thread& t, Handle java_thread)
    : lock(t, thread_awaited.Get(t, *java_thread)), owner(t, Ref()), is_monitor(lock) {
  static constinit KnownField<Ref> blocker("parkBlocker");
  static constinit KnownField<Ref> exclusive_owner("exclusiveOwnerThread");
  const int32_t status = thread_status.Get(t, *java_thread);
  needs_it = !is_monitor || status == ThreadStatus::kBlocked;
  if (status == ThreadStatus::kRunnable) {
    lock.Set(Ref());
  } else if (is_monitor) {
    owner.Set(t.vm().threads.WithFiber(t, t.vm().monitors.OwnerOf(t, *lock)));
  } else {
    lock.Set(blocker.Get(t, *java_thread));
    if (IsInstance(*lock, kOwnableSynchronizer)) owner.Set(exclusive_owner.Get(t, *lock));
  }
}

// A ring counts only if its threads were in the same waits at two looks, and so all at one moment.
Ref FindDeadlocks(Thread& t, bool monitors_only) {
  const std::map<int64_t, Edge> before = WaitsFor(t, monitors_only);
  std::map<int64_t, Edge> edges = WaitsFor(t, monitors_only);
  std::erase_if(edges, [&](const auto& edge) {
    return !before.contains(edge.first) || before.at(edge.first) != edge.second;
  });
  std::vector<int64_t> stuck;
  while (!edges.empty()) {
    std::vector<int64_t> path = {edges.begin()->first};
    while (const auto edge = edges.extract(path.back())) path.push_back(edge.mapped().owner);
    stuck.insert(stuck.end(), std::ranges::find(path, path.back()), path.end() - 1);
  }
  const Local found(t, NewArrayOf(t, t.vm().classes.LoadBoot(t, "java/lang/Thread"), stuck.size(),
                                  [&](size_t i) { return t.vm().threads.WithId(t, stuck[i]); }));
  // One that was in a timed wait may have ended since.
  for (size_t i = 0; i < stuck.size(); ++i) {
    if (!GetElement(t, *found, i)) return FindDeadlocks(t, monitors_only);
  }
  return stuck.empty() ? Ref() : *found;
}

std::string DescribeThreads(Thread& t) {
  std::string text = fmt::format("Full thread dump Kelpie ({}, plan {}):\n", kVersion,
                                 t.vm().heap.plan_info().name);
  const Local threads(t, t.vm().threads.Snapshot(t));
  for (int32_t i = 0; i < LengthOf(*threads); ++i)
    text += Describe(t, Local(t, GetElement(t, *threads, i)));
  if (const Local stuck(t, FindDeadlocks(t, /*monitors_only=*/false)); stuck) {
    text += "\nFound a Java-level deadlock:\n";
    for (int32_t i = 0; i < LengthOf(*stuck); ++i) {
      const Local thread(t, GetElement(t, *stuck, i));
      text += fmt::format("\"{}\":\n", NameOf(t, thread));
      text += DescribeAwaited(t, thread);
    }
  }
  return text;
}

}  // namespace kelpie::vm
