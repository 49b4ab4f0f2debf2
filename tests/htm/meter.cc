// Linked into a build of kelpie, this ends the run if the runtime does too much between two polls.
//
// It counts work, and not time, so that the answer is the same on any machine: the bytes that a
// running thread allocates, frees, copies or compares outside the heap's barriers, and the frames
// that it walks. It learns of a poll by arming one, and finding later that it has been taken.

#include <malloc.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>

#include "vm/threads/thread.h"

namespace {

using kelpie::gc::kKiB;

constexpr size_t kMostBetweenPolls = 1024 * kKiB;
constexpr size_t kSmallestCharge = 64;

void Charge(size_t bytes) {
  thread_local size_t since_poll = 0;
  thread_local bool failed = false;
  kelpie::vm::Thread* thread = kelpie::vm::Thread::RunningHere();
  if (thread == nullptr || failed || !thread->mutator().running.load()) return;
  if (!thread->mutator().poll_armed()) since_poll = 0;
  thread->mutator().ArmPoll();
  since_poll += std::max(bytes, kSmallestCharge);
  if (since_poll <= kMostBetweenPolls) return;
  failed = true;
  std::fprintf(stderr, "%zu bytes of work without a poll, in %s\n", since_poll,
               thread->Whereabouts().c_str());
  _exit(1);
}

}  // namespace

// The linker's --wrap sends calls here.
#define METER(result, name, parameters, arguments, bytes) \
  extern "C" result __real_##name parameters;             \
  extern "C" result __wrap_##name parameters {            \
    Charge(bytes);                                        \
    return __real_##name arguments;                       \
  }

METER(void*, malloc, (size_t size), (size), size)
METER(void*, realloc, (void* old, size_t size), (old, size), size)
METER(void, free, (void* memory), (memory), malloc_usable_size(memory))
METER(void*, memcpy, (void* to, const void* from, size_t size), (to, from, size), size)
METER(void*, memmove, (void* to, const void* from, size_t size), (to, from, size), size)
METER(void*, memset, (void* to, int value, size_t size), (to, value, size), size)
METER(int, memcmp, (const void* a, const void* b, size_t size), (a, b, size), size)
METER(int, munmap, (void* memory, size_t size), (memory, size), size)
METER(int, madvise, (void* memory, size_t size, int advice), (memory, size, advice), size)
// jit::CompiledMethod::SafepointAt(), which is called for each frame.
METER(void*, _ZNK6kelpie3jit14CompiledMethod11SafepointAtEm, (void* code, size_t pc), (code, pc), 0)

// NOLINTBEGIN(misc-new-delete-overloads): the rest are written in terms of these.
void* operator new(size_t size) {
  void* memory = __wrap_malloc(size);
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}
void operator delete(void* memory) noexcept { __wrap_free(memory); }
void operator delete(void* memory, size_t /*size*/) noexcept { __wrap_free(memory); }
// NOLINTEND(misc-new-delete-overloads)
