// Walks a thread's stack, from the innermost frame outwards.
#pragma once

#include <functional>

#include "jit/code.h"
#include "vm/threads/thread.h"

namespace kelpie::vm {

// Visits the frames of compiled methods, and those of stubs that hold a call's arguments. The
// thread is the caller, or is suspended.
class FrameWalker {
 public:
  explicit FrameWalker(Thread& thread);

  // Starts at the frame whose return address is in `slot`, which is nearer than the last exit.
  // For crash reports: the roots of that frame cannot be visited.
  FrameWalker(Thread& thread, gc::Address* slot);
  // Starts where place() was.
  FrameWalker(Thread& thread, gc::StackPlace place);

  bool Valid() const { return exit_ != nullptr || compiled_ != nullptr; }
  void Next();

  // Null for a stub's frame.
  const jit::CompiledMethod* compiled() const { return compiled_; }
  const jit::Safepoint& safepoint() const { return compiled_->SafepointAt(pc_); }

  // The nearest exit from compiled code, at or inside this frame.
  jit::ExitFrame& exit() const { return *exit_; }

  // How many of the methods in this frame a trap has handed to stand-ins.
  uint64_t frames_resumed() const {
    return exit_ != nullptr && !callee_is_compiled_ ? exit_->frames_resumed : 0;
  }

  void VisitRoots(const gc::RootVisitor& visit) const;

  // A watermark can go only where one compiled method returns to another.
  bool can_take_watermark() const { return compiled_ != nullptr && callee_is_compiled_; }
  gc::StackPlace place() const { return {gc::AddressOf(return_slot_), gc::AddressOf(outer_exit_)}; }

 private:
  void Enter(jit::ExitFrame* exit);
  void MoveTo(gc::Address* return_slot);

  const Thread& thread_;
  jit::ExitFrame* exit_ = nullptr;
  jit::ExitFrame* outer_exit_ = nullptr;  // Where to go on once the compiled frames end.
  const jit::CompiledMethod* compiled_ = nullptr;
  gc::Address* return_slot_ = nullptr;  // Holds the address at which this frame goes on.
  gc::Address pc_ = 0;                  // That address, even if the watermark has taken its place.
  bool callee_is_compiled_ = false;
};

// A frame as the program sees it, whether or not its method was inlined.
struct JavaFrame {
  static constexpr uint32_t kNative = ~0U;

  // Negative if it is not known, as for StackTraceElement.
  int line() const;

  // Whether stack traces leave it out.
  bool hidden() const;

  // Empty if the class does not say.
  std::string_view source_file() const;

  // "Main.run(Main.java:12)".
  std::string ToString() const;

  Method* method;
  uint32_t bci;
  bool called_hidden = false;  // In a stack trace: a frame that it called has been left out.
};

// Calls `visit` for each frame, until it returns false.
void ForEachJavaFrame(FrameWalker frame, const std::function<bool(JavaFrame)>& visit);

// Sets up the thread's last exit to go on at the nearest landing pad, or to return to the C++ code
// that called Java if that comes first.
void Unwind(Thread& thread);

}  // namespace kelpie::vm
