#include "vm/threads/sampling.h"

#include <mutex>

#include "gc/heap/runtime_heap.h"

namespace kelpie::vm {

struct FramesRequest {
  Thread& asker;
  std::vector<JavaFrame> frames;
  std::atomic<bool> answered = false;
};

namespace {

// The target is not running, or is the caller and suspended.
void Answer(Thread& target, FramesRequest& request) {
  {
    const std::unique_lock held = gc::Stacks::HoldWatermark(target);
    ForEachJavaFrame(FrameWalker(target), [&](JavaFrame frame) {
      request.frames.push_back(frame);
      if (ClassGroup* group = frame.method->holder->group;
          group->is_mortal() && &target != &request.asker) {
        const std::scoped_lock guard(request.asker.groups_lock);
        request.asker.groups.insert(group);
      }
      return true;
    });
  }
  request.answered.store(true);
}

// Returns whether the request has been answered. `posted` says whether the target has been given
// it.
bool Pursue(Thread& target, FramesRequest& request, bool& posted) {
  FramesRequest* none = nullptr;
  posted = posted || target.frames_request.compare_exchange_strong(none, &request);
  if (request.answered.load()) return true;
  if (gc::Stacks::TryClaim(target)) {
    if (FramesRequest* waiting = target.frames_request.exchange(nullptr)) Answer(target, *waiting);
    gc::Stacks::Unclaim(target);
  } else {
    // It may be on any of them. For the others, that costs a look.
    target.vm().heap.ArmPolls();
  }
  return request.answered.load();
}

}  // namespace

std::vector<JavaFrame> FramesOf(Thread& t, Thread& target) {
  FramesRequest request = {t};
  bool posted = false;
  const gc::Suspension suspended(t.vm().heap, t);
  if (&target == &t) {
    Answer(t, request);
  } else {
    gc::Backoff().Await([&] { return Pursue(target, request, posted); });
  }
  return std::move(request.frames);
}

Sampling::~Sampling() {
  const std::scoped_lock guard(t_.groups_lock);
  t_.groups.clear();
}

void AnswerFramesRequest(Thread& t) {
  if (t.frames_request.load() == nullptr) return;
  const gc::Suspension suspended(t.vm().heap, t);
  if (FramesRequest* request = t.frames_request.exchange(nullptr)) Answer(t, *request);
}

}  // namespace kelpie::vm
