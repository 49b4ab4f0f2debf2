// The files that a run leaves: --stats, --trace and --report. They are written however the program
// ends, but not if it never began.
#pragma once

#include <semaphore.h>

#include <mutex>
#include <optional>
#include <string>

#include "gc/report/report.h"
#include "vm/launcher/command_line.h"
#include "vm/launcher/output_file.h"
#include "vm/runtime/jvm.h"

namespace kelpie::vm {

// There is at most one, and it lasts as long as the process.
class Outputs {
 public:
  // Throws UsageError.
  Outputs(const CommandLine& command, std::string quoted_command);

  void Watch(Jvm& jvm) { jvm_.store(&jvm); }
  // Returns false, having said why, if a file could not be written.
  bool Write();
  // For the handler of a signal that is about to end the process.
  static void WriteFromSignal();

 private:
  void GuardAgainstSignals();
  void WarnOfDroppedEvents(const gc::Heap& heap) const;

  const std::string command_;
  gc::Report runs_;
  bool only_compares_;
  std::optional<OutputFile> stats_;
  std::optional<OutputFile> trace_;
  std::optional<OutputFile> report_;
  std::atomic<Jvm*> jvm_ = nullptr;
  std::mutex writing_;
  sem_t wanted_{};
  sem_t written_{};
};

// Throws UsageError if an output is the same file as one that the command tells Kelpie to read. Any
// other may be replaced, whatever its name or contents.
void RefuseOverwriting(const CommandLine& command);

}  // namespace kelpie::vm
