// Compacts a LineSpace whose free memory is scattered in pieces too small to use.
//
// A trace can copy only into what is free when it begins, which in a full heap is little. This
// frees each region as soon as it has been copied, so it needs no room to speak of. It costs about
// as much as a second trace, so it is done only when memory is short.
#pragma once

#include "gc/heap/heap.h"
#include "gc/space/line_space.h"

namespace kelpie::gc {

// Both are for a pause, after a sweep, when every object that may be live is marked.

// Whether much of what is not live is of no use to the program, and the heap cannot grow instead.
bool IsFragmented(Heap& heap, const Collection& collection, const LineSpace& space);

// Moves the objects of all but the fullest regions, and updates every root and slot. The copies are
// marked. The plan must be keeping nothing else by their addresses.
void Defragment(Heap& heap, const Collection& collection, LineSpace& space);

}  // namespace kelpie::gc
