// Lets a thread wait for a socket, a pipe or a selector without holding a carrier. The thread
// parks, and one thread of the host, which waits for all their descriptors at once, wakes it.
//
// So such a descriptor never blocks in the kernel. Whether Java takes it to is kept here.
#pragma once

#include <poll.h>

#include <span>

#include "vm/threads/thread.h"

namespace kelpie::vm::poller {

inline constexpr int kMostDescriptors = 1 << 20;

// Lets the process have as many descriptors as the system allows, up to a million, as HotSpot does.
void RaiseLimit();

enum class Mode : uint8_t { kForeign, kBlocking, kNonBlocking };

// A descriptor is foreign until it is given another mode, and again before it is closed. One that
// is given another has O_NONBLOCK.
Mode ModeOf(int fd);
void SetMode(int fd, Mode mode);

// Parks until one of the descriptors may be ready, or until `deadline`. May return early.
void Await(Thread& t, std::span<const pollfd> requests, gc::Nanos deadline);

// As poll(2), but parking. A negative timeout is none.
int Poll(Thread& t, std::span<pollfd> requests, int64_t timeout_millis);
gc::Nanos DeadlineOf(int64_t timeout_millis);

// Makes `fd` stand for what `replacement` does, and wakes whoever is waiting for it.
void Replace(Thread& t, int fd, int replacement);

}  // namespace kelpie::vm::poller
