// The toolkit's commonest names, which this folder uses without a prefix.
#pragma once

#include "gc/heap/heap.h"

namespace kelpie::plans::htm {

using gc::Address;
using gc::At;
using gc::kCacheLine;
using gc::kKiB;
using gc::kRegionSize;
using gc::kWordSize;
using gc::Nanos;
using gc::Range;
using gc::Ref;
using gc::Region;
using gc::Slot;

}  // namespace kelpie::plans::htm
