// HotSpot's -XX flags: those that have a meaning here, and what programs are told of them.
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

}  // namespace kelpie::vm
