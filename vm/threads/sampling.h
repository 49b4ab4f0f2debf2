// A list of all the frames of a thread, which may be another, without stopping any third.
#pragma once

#include <vector>

#include "vm/threads/frames.h"

namespace kelpie::vm {

// Hidden frames are included. `t` is the running thread, and is suspended meanwhile.
//
// A thread that is running lists its own frames, at its next yieldpoint. The stack of any other is
// claimed and walked by the one that asks.
std::vector<JavaFrame> FramesOf(Thread& t, Thread& target);

// For one C++ scope, keeps loaded the classes of the frames that FramesOf() gives `t`. Another
// thread may leave its frames at any time.
class Sampling : gc::NonCopyable {
 public:
  explicit Sampling(Thread& t) : t_(t) {}
  ~Sampling();

 private:
  Thread& t_;
};

// Called by a running thread at each yieldpoint. Any object may move.
void AnswerFramesRequest(Thread& t);

}  // namespace kelpie::vm
