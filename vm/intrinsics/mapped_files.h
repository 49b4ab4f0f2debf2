// Survives a touch of a mapped file past its end. Any process may shorten the file at any time, so
// no test beforehand will do; the kernel sends SIGBUS, and the thread gets InternalError.
//
// The runtime's own copies are abandoned, and throw at once. Compiled code cannot throw from a load
// or a store, so that one instruction is skipped, and the error is thrown when the thread next
// enters a method. On HotSpot it comes late too.
#pragma once

#include <csetjmp>
#include <csignal>

#include "vm/objects/copying.h"

namespace kelpie::vm {

// For the handler of SIGBUS. Returns false if the fault is of another kind, and may not return.
bool SurviveMappedFault(const siginfo_t& info, ucontext_t& context);

// Returns false if `touch` faulted. It is then left by a jump, so it may own nothing.
template <typename Touch>
bool TryToTouch(Thread& t, Touch touch) {
  sigjmp_buf here;
  if (sigsetjmp(here, 0) != 0) return false;
  t.on_fault = &here;
  // The fences pair with the signal handler, which runs on this thread.
  std::atomic_signal_fence(std::memory_order_seq_cst);
  touch();
  std::atomic_signal_fence(std::memory_order_seq_cst);
  t.on_fault = nullptr;
  return true;
}

// CopyBytes(), for when the program has chosen an address outside the heap.
void CopyMappedBytes(Thread& t, BytesAt to, BytesAt from, size_t count);

// While Thread::faulted, for the way into the runtime and the way out. The second makes the next
// poll come back to the first.
void ThrowFaultIfEnteringMethod(Thread& t, const jit::ExitFrame& frame, jit::Helper helper);
void PollForFault(Thread& t);

}  // namespace kelpie::vm
