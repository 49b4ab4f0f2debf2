// Copies arrays and objects, references and all, through the barriers.
#pragma once

#include "vm/objects/copying.h"

namespace kelpie::vm {

// System.arraycopy and Object.clone. The caller registers a clone that is finalizable.
void CopyArray(Thread& t, Handle from, int32_t from_index, Handle to, int32_t to_index,
               int32_t count);
Ref Clone(Thread& t, Handle original);

// Between two objects of one class. Nothing moves meanwhile.
void CopyFields(Thread& t, Ref to, Ref from);
// From the array `source`, with no yieldpoint. Returns false, and does nothing, if that would be
// slow.
bool TryCopyReferences(gc::Mutator& mutator, const gc::RangeCopy& copy, Ref source);

}  // namespace kelpie::vm
