#include "vm/launcher/processor_choice.h"

#include "gc/rtm/emulation.h"
#include "gc/rtm/self_test.h"
#include "jit/back/transaction_check.h"

namespace kelpie::vm {
namespace {

std::optional<std::string> FaultOf(const CommandLine& command) {
  const auto make = [&]() -> gc::Processor& {
    if (command.htm != "emulated") return *command.vm.heap.processor;
    // The other settings are what the program is to meet, even if no transaction can then commit.
    return gc::LoadEmulator({.fault = command.emulator.fault});
  };
  return gc::SelfTest::Run(make, jit::CheckTransactions);
}

}  // namespace

void ChooseHardware(CommandLine& command) {
  if (command.seed && command.htm == "rtm")
    Refuse("--seed cannot repeat what real RTM does; use --htm=emulated or --htm=off");
  std::string_view why_not = "a seeded run cannot use RTM; --htm=emulated can be repeated";
  if (command.htm == "off") {
    why_not = "--htm=off was given";
  } else if (!command.seed) {
    command.vm.heap.processor = gc::DetectHardware(why_not);
  }
  command.vm.heap.why_no_processor = why_not;
  if (command.vm.heap.processor == nullptr && command.htm == "rtm")
    Refuse("--htm=rtm: {}; use --htm=emulated or --htm=off", why_not);
}

void StartProcessor(CommandLine& command) {
  gc::HeapOptions& heap = command.vm.heap;
  if (command.htm == "emulated") heap.processor = &gc::LoadEmulator(command.emulator);
  if (heap.processor == nullptr) return;
  const std::optional<std::string> fault = FaultOf(command);
  if (!fault) return;
  heap.processor = nullptr;
  heap.why_no_processor = "RTM failed its self-test: " + *fault;
  if (command.htm == "rtm")
    Refuse("--htm=rtm: {}; use --htm=emulated or --htm=off", heap.why_no_processor);
  Warn("{}; going on without transactions", heap.why_no_processor);
}

}  // namespace kelpie::vm
