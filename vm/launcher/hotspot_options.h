// HotSpot's -XX flags and -Xlog.
#pragma once

#include "vm/launcher/option_table.h"

namespace kelpie::vm {

// Takes what follows "-XX:". Throws UsageError.
void SetFlag(CommandLine& command, Value text);

// What three flags do, each of which an option spells too. They throw UsageError.
void SetMaxHeap(CommandLine& command, Value size);
void SetInitialHeap(CommandLine& command, Value size);
void SetHotCalls(CommandLine& command, Value count);

// Once every option has been read: sizes the heap, and completes VmOptions::flags.
void SettleFlags(CommandLine& command, const gc::PlanInfo& plan);

// Takes what follows "-Xlog", which is [:tags[=level],...[:output[:...]]]. Throws UsageError.
void AskForLog(CommandLine& command, Value text);

// Throws UsageError.
void OpenLogs(const CommandLine& command);

}  // namespace kelpie::vm
