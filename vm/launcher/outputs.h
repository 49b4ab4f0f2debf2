// The files that a run leaves: --stats, --trace and --report. They are written however it ends.
#pragma once

#include <semaphore.h>

#include <fstream>
#include <mutex>
#include <string>

#include "gc/report/report.h"
#include "vm/launcher/command_line.h"

namespace kelpie::vm {

// There is at most one, and it lasts as long as the process.
class Outputs {
 public:
  // Opens the files now, so that a long run does not end by losing its figures. Throws UsageError.
  Outputs(const CommandLine& command, std::string quoted_command);

  void Watch(gc::Heap& heap) { heap_.store(&heap); }
  // Returns false, having said why, if a file could not be written.
  bool Write();
  // For the handler of a signal that is about to end the process.
  static void WriteFromSignal();

 private:
  struct File {
    void Open(const char* option, const std::string& name);
    bool Close();

    std::string path;
    std::ofstream stream;
  };

  void GuardAgainstSignals();

  const std::string command_;
  gc::Report runs_;
  File stats_;
  File trace_;
  File report_;
  std::atomic<gc::Heap*> heap_ = nullptr;
  std::mutex writing_;
  sem_t wanted_{};
  sem_t written_{};
};

}  // namespace kelpie::vm
