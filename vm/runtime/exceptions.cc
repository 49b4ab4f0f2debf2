#include "vm/runtime/exceptions.h"

#include "gc/base/check.h"
#include "gc/base/print.h"
#include "vm/runtime/calls.h"
#include "vm/runtime/copying.h"
#include "vm/runtime/frames.h"
#include "vm/runtime/vm.h"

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

}  // namespace

void ThrowOutOfMemory(Thread& t) {
  const Cell& spare = t.vm().out_of_memory;
  if (!spare.base) {
    gc::Print(stderr, "kelpie: the heap is too small to start Java in; raise -Xmx\n");
    t.vm().Halt(t, 1);
  }
  Throw(t, Load(t, spare));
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

// Without its constructor, which would need more stack.
Ref NewStackOverflowError(Thread& t) {
  const Ref failure = Catch(t, [&] {
    const Local error(t, Clone(t, Local(t, Load(t, t.vm().stack_overflow))));
    throwable_cause.Set(t, error, *error);
    FillInStackTrace(t, error);
    t.exception = *error;
  });
  return failure ? failure : std::exchange(t.exception, Ref());
}

bool IsInstance(Thread& t, Ref object, std::string_view name) {
  const Class* klass = t.vm().classes.boot_loader().Find(name);
  return object && klass != nullptr && Class::Of(object).IsSubtypeOf(*klass);
}

void ThrowCausedBy(Thread& t, const JavaError& error, Handle cause) {
  const Local exception(t, NewException(t, error));
  if (IsInstance(t, *exception, error.type())) throwable_cause.Set(t, exception, *cause);
  Throw(t, *exception);
}

void FillInStackTrace(Thread& t, Handle throwable) {
  static_assert(sizeof(JavaFrame) == 2 * sizeof(int64_t));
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
  const Local trace(t, NewArray(t, Kind::kLong, 2 * frames.size()));
  CopyBytes(t, BytesAt::Element(trace, 0), BytesAt::Outside(frames.data()),
            frames.size() * sizeof(JavaFrame));
  throwable_backtrace.Set(t, throwable, *trace);
  throwable_depth.Set(t, throwable, static_cast<int32_t>(frames.size()));
}

std::vector<JavaFrame> StackTraceOf(Thread& t, Handle throwable) {
  const Local trace(t, throwable_backtrace.Get(t, *throwable));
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
