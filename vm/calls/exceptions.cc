#include "vm/calls/exceptions.h"

#include "gc/base/check.h"
#include "gc/base/print.h"
#include "vm/calls/calls.h"
#include "vm/model/loader.h"
#include "vm/objects/array_copy.h"
#include "vm/objects/copying.h"
#include "vm/objects/strings.h"
#include "vm/threads/ending.h"

namespace kelpie::vm {
namespace {

constinit KnownField<Ref> throwable_backtrace("backtrace");
constinit KnownField<int32_t> throwable_depth("depth");
constinit KnownField<Ref> throwable_message("detailMessage");
constinit KnownField<Ref> throwable_cause("cause");

constexpr size_t kMaxTraceDepth = 1024;

// Making one exception can fail with another, but a chain of them means that the class library is
// broken.
constexpr int kMaxNestedFailures = 8;

// A backtrace is a long[] of frames. If some are of classes that could be unloaded, it is an
// Object[] of that and their keepers.
Ref NewBacktrace(Thread& t, std::span<const JavaFrame> frames) {
  static_assert(sizeof(JavaFrame) == 2 * sizeof(int64_t));
  const Local trace(t, NewArray(t, Kind::kLong, 2 * frames.size()));
  CopyBytes(t, BytesAt::Element(trace, 0), BytesAt::Outside(frames.data()), frames.size_bytes());
  std::vector<Ref> keepers;
  for (const JavaFrame frame : frames) {
    const Ref keeper = frame.method->holder->group->keeper();
    if (keeper && (keepers.empty() || keepers.back() != keeper)) keepers.push_back(keeper);
  }
  if (keepers.empty()) return *trace;
  return NewArrayOf(t, t.vm().basic_classes.object_class(), 1 + keepers.size(),
                    [&](size_t i) { return i == 0 ? *trace : keepers[i - 1]; });
}

// Makes an error without its constructor.
Ref CloneError(Thread& t, Cell prototype) {
  const Ref failure = Catch(t, [&] {
    const Local error(t, Clone(t, Local(t, Load(t, prototype))));
    throwable_cause.Set(t, error, *error);
    FillInStackTrace(t, error);
    t.exception = *error;
  });
  return failure ? failure : std::exchange(t.exception, Ref());
}

}  // namespace

Ref NewOutOfMemoryError(Thread& t, bool overdrawn) {
  const Cell& spare = t.vm().errors.spare_out_of_memory;
  if (!spare.base) {
    gc::Print(stderr, "kelpie: the heap is too small to start Java in; raise -Xmx\n");
    t.vm().ending.Halt(t, 1);
  }
  if (overdrawn) return Load(t, spare);
  const Overdraft overdraft(t);
  if (!t.in_background) Catch(t, [&] { t.vm().errors.on_heap_full(t); });
  return CloneError(t, t.vm().errors.out_of_memory);
}

Ref NewException(Thread& t, const JavaError& error) {
  if (++t.constructing_exceptions > kMaxNestedFailures) {
    gc::Fatal(fmt::format("cannot make a {}: {}", error.type(), error.what()));
  }
  const Ref exception = Catch(t, [&] {
    const std::string_view message = error.what();
    t.exception = message.empty() ? Construct(t, error.type(), "()V")
                                  : Construct(t, error.type(), "(Ljava/lang/String;)V",
                                              Local(t, NewString(t, message)));
  });
  --t.constructing_exceptions;
  return exception ? exception : std::exchange(t.exception, Ref());
}

Ref NewStackOverflowError(Thread& t) { return CloneError(t, t.vm().errors.stack_overflow); }

bool IsInstance(Ref object, std::string_view name) {
  const Class* klass = object ? &Class::Of(object) : nullptr;
  while (klass != nullptr && (klass->name != name || !klass->loader->is_boot()))
    klass = klass->super;
  return klass != nullptr;
}

void ThrowCausedBy(Thread& t, const JavaError& error, Handle cause) {
  const Local exception(t, NewException(t, error));
  if (IsInstance(*exception, error.type())) throwable_cause.Set(t, exception, *cause);
  Throw(t, *exception);
}

void FillInStackTrace(Thread& t, Handle throwable) {
  const Class& klass = throwable.klass();
  std::vector<JavaFrame> frames;
  bool was_hidden = false;
  ForEachJavaFrame(FrameWalker(t), [&](JavaFrame frame) {
    const Method& method = *frame.method;
    const bool makes_it = frames.empty() && klass.IsSubtypeOf(*method.holder) &&
                          (method.is_constructor() || method.name() == "fillInStackTrace");
    frame.called_hidden = std::exchange(was_hidden, frame.hidden());
    if (!makes_it && !was_hidden) frames.push_back(frame);
    return frames.size() < kMaxTraceDepth;
  });
  throwable_backtrace.Set(t, throwable, NewBacktrace(t, frames));
  throwable_depth.Set(t, throwable, static_cast<int32_t>(frames.size()));
}

std::vector<JavaFrame> StackTraceOf(Thread& t, Handle throwable) {
  Local trace(t, throwable_backtrace.Get(t, *throwable));
  if (trace && trace.klass().reference_elements) trace.Set(GetElement(t, *trace, 0));
  std::vector<JavaFrame> frames(trace ? LengthOf(*trace) / 2 : 0);
  if (trace)
    CopyBytes(t, BytesAt::Outside(frames.data()), BytesAt::Element(trace, 0),
              frames.size() * sizeof(JavaFrame));
  return frames;
}

std::string DescribeException(Thread& t, Handle throwable) {
  const Local message(t, throwable_message.Get(t, *throwable));
  return throwable.klass().JavaName() + (message ? ": " + ToUtf8(t, message) : "");
}

}  // namespace kelpie::vm
