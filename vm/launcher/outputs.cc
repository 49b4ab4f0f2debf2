#include "vm/launcher/outputs.h"

#include <fmt/core.h>

#include <csignal>
#include <cstring>
#include <filesystem>
#include <thread>

#include "gc/base/check.h"
#include "gc/base/print.h"
#include "gc/report/trace_file.h"

namespace kelpie::vm {
namespace {

// A signal may have come while a lock was held that writing needs.
constexpr time_t kPatienceSeconds = 30;

constinit std::atomic<Outputs*> guarded = nullptr;

void OnEndingSignal(int signal) {
  Outputs::WriteFromSignal();
  std::ignore = std::raise(signal);
}

}  // namespace

void Outputs::File::Open(const char* option, const std::string& name) {
  if (name.empty()) return;
  stream.open(path = name);
  if (!stream)
    throw gc::UsageError(
        fmt::format("{}: cannot write {}: {}", option, path, std::strerror(errno)));
}

bool Outputs::File::Close() {
  if (!stream.is_open()) return true;
  stream.close();
  if (!stream) gc::Print(stderr, "kelpie: cannot write {}: {}\n", path, std::strerror(errno));
  return !stream.fail();
}

Outputs::Outputs(const CommandLine& command, std::string quoted_command)
    : command_(std::move(quoted_command)) {
  // First, as one of them may be the report that is to be written.
  for (const std::string& path : command.compared_files) runs_.AddFile(path);
  stats_.Open("--stats", command.stats_file);
  trace_.Open("--trace", command.trace_file);
  report_.Open("--report", command.report_file);
  for (const auto& [one, other] :
       {std::pair(&stats_, &trace_), {&stats_, &report_}, {&trace_, &report_}}) {
    std::error_code ignored;
    if (std::filesystem::is_regular_file(one->path, ignored) &&
        std::filesystem::equivalent(one->path, other->path, ignored))
      throw gc::UsageError(
          fmt::format("two options write to {}; give each its own file", one->path));
  }
  if (stats_.stream.is_open() || trace_.stream.is_open() || report_.stream.is_open())
    GuardAgainstSignals();
}

// Java's own handlers, which end the program in good order, replace these. But they are not there
// during start-up, nor in a seeded run.
void Outputs::GuardAgainstSignals() {
  sem_init(&wanted_, 0, 0);
  sem_init(&written_, 0, 0);
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  std::thread([this] {
    sem_wait(&wanted_);
    Write();
    sem_post(&written_);
  }).detach();
  pthread_sigmask(SIG_SETMASK, &before, nullptr);

  guarded.store(this);
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    struct sigaction action = {};
    if (sigaction(signal, nullptr, &action) != 0 || action.sa_handler == SIG_IGN) continue;
    action.sa_handler = OnEndingSignal;
    action.sa_flags = static_cast<int>(SA_RESETHAND);
    sigaction(signal, &action, nullptr);
  }
}

void Outputs::WriteFromSignal() {
  Outputs* outputs = guarded.load();
  if (outputs == nullptr) return;
  sem_post(&outputs->wanted_);
  const timespec deadline = {.tv_sec = std::time(nullptr) + kPatienceSeconds};
  while (sem_timedwait(&outputs->written_, &deadline) != 0 && errno == EINTR) {
  }
  // For any other thread that is dying too.
  sem_post(&outputs->written_);
}

bool Outputs::Write() {
  const std::scoped_lock guard(writing_);
  if (gc::Heap* heap = heap_.exchange(nullptr)) {
    if (stats_.stream.is_open()) stats_.stream << heap->StatsAsJson();
    if (trace_.stream.is_open()) gc::WriteTrace(*heap, trace_.stream);
    if (report_.stream.is_open()) runs_.AddRun(*heap, command_);
    if (const gc::Timeline* timeline = heap->timeline()) {
      const size_t dropped = timeline->events.dropped() +
                             (trace_.stream.is_open() ? timeline->transactions.dropped() : 0);
      if (dropped != 0) {
        gc::Print(stderr,
                  "kelpie: warning: the timeline was full, so its last {} events are left out\n",
                  dropped);
      }
    }
  }
  if (report_.stream.is_open()) runs_.Write(report_.stream);
  const std::array closed = {stats_.Close(), trace_.Close(), report_.Close()};
  return std::ranges::count(closed, false) == 0;
}

}  // namespace kelpie::vm
