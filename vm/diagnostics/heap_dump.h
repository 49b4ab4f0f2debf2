// Looks at every live object, with the program stopped. None of this needs help from the plan.
#pragma once

#include <cstdio>
#include <string>

#include "gc/heap/runtime_heap.h"
#include "vm/model/class.h"
#include "vm/threads/thread.h"

namespace kelpie::vm {

// How many objects each class has, and their bytes, after a whole collection. Laid out as by jmap.
std::string Histogram(Thread& t);

// Writes a new file in the HPROF format. Throws IOException.
void DumpHeap(Thread& t, const std::string& path, bool collect_first);

// Does what HotSpot's flags ask for, the first time that the heap is full.
void NoteOutOfMemory(Thread& t);

// Only while the census is being taken. `mirrors` is java.lang.Class.
void WriteHprof(const Class& mirrors, const gc::Census& census, std::FILE* file);

}  // namespace kelpie::vm
