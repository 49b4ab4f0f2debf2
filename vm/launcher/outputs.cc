#include "vm/launcher/outputs.h"

#include <csignal>
#include <thread>

#include "gc/report/trace_file.h"
#include "vm/threads/ending.h"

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

Outputs::Outputs(const CommandLine& command, std::string quoted_command)
    : command_(std::move(quoted_command)),
      only_compares_(command.action == CommandLine::Action::kCompare) {
  RefuseOverwriting(command);
  for (const std::string& path : command.compared_files) runs_.AddFile(path);
  std::vector<const OutputFile*> files;
  const auto add = [&](std::optional<OutputFile>& file, const char* option,
                       const std::string& path) {
    if (path.empty()) return;
    const OutputFile& added = file.emplace(option, path);
    if (std::ranges::any_of(files, [&](const OutputFile* other) { return added.Clashes(*other); }))
      Refuse("two options write to {}; give each its own file", path);
    files.push_back(&added);
  };
  add(stats_, "--stats", command.stats);
  add(trace_, "--trace", command.trace);
  add(report_, "--report", command.report);
  if (!files.empty()) GuardAgainstSignals();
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

void Outputs::WarnOfDroppedEvents(const gc::Heap& heap) const {
  const gc::Timeline* timeline = heap.timeline();
  if (timeline == nullptr) return;
  const size_t dropped =
      timeline->events.dropped() + (trace_ ? timeline->transactions.dropped() : 0);
  if (dropped != 0) Warn("the timeline was full, so its last {} events are left out", dropped);
}

bool Outputs::Write() {
  const std::scoped_lock guard(writing_);
  Jvm* jvm = jvm_.exchange(nullptr);
  const bool has_run = jvm != nullptr && jvm->vm().ending.program_began.load();
  bool written = true;
  if (has_run) {
    gc::Heap& heap = jvm->heap();
    if (stats_) written &= stats_->Write([&](std::ostream& out) { out << heap.StatsAsJson(); });
    if (trace_) written &= trace_->Write([&](std::ostream& out) { gc::WriteTrace(heap, out); });
    if (report_) runs_.AddRun(heap, command_);
    WarnOfDroppedEvents(heap);
  }
  if (report_ && (has_run || std::exchange(only_compares_, false)))
    written &= report_->Write([&](std::ostream& out) { runs_.Write(out); });
  return written;
}

}  // namespace kelpie::vm
