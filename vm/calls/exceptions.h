// Java exceptions on their way through C++. There are two forms: a JavaError, which describes one,
// and a PendingException, which says that Thread::exception holds one.
//
// Never park, allocate or call Java inside a C++ catch block: the C++ runtime keeps that state for
// each OS thread, and the fiber may go on in another. Catch() is the way to handle either form.
#pragma once

#include <new>
#include <optional>

#include "vm/classfile/java_error.h"
#include "vm/objects/objects.h"
#include "vm/threads/frames.h"

namespace kelpie::vm {

struct PendingException {};

[[noreturn]] inline void Throw(Thread& t, Ref exception) {
  t.exception = exception;
  throw PendingException();
}

// For one C++ scope, lets the thread go a little past the limits of the heap and of its stack. It
// is for the VM's own short steps, at which the program has no handler for either error.
class Overdraft : gc::NonCopyable {
 public:
  explicit Overdraft(Thread& t, bool wanted = true)
      : t_(t), before_(std::exchange(t.overdraws, t.overdraws || wanted)) {}
  ~Overdraft() { t_.overdraws = before_; }

 private:
  Thread& t_;
  const bool before_;
};

// Errors that are made while booting, since there may be no room to make them when they are needed.
struct ReadyErrors {
  Cell out_of_memory;                       // Cloned, as its constructor would need more memory.
  Cell stack_overflow;                      // Likewise, for more stack.
  Cell spare_out_of_memory;                 // Thrown when there is no room even for that.
  void (*on_heap_full)(Thread&) = nullptr;  // Called first.
};

// These never throw: if making the exception fails, they give the one that says why.
Ref NewException(Thread& t, const JavaError& error);
Ref NewStackOverflowError(Thread& t);
Ref NewOutOfMemoryError(Thread& t, bool overdrawn);

// Runs `body`, and returns what it throws, or null.
template <typename Body>
Ref Catch(Thread& t, Body&& body) {
  std::optional<JavaError> error;
  bool overdrawn = false;
  try {
    body();
    return {};
  } catch (const PendingException&) {
    return std::exchange(t.exception, Ref());
  } catch (const HeapFull& full) {
    overdrawn = full.overdrawn;
  } catch (const JavaError& caught) {
    error = caught;
  } catch (const std::bad_alloc&) {
    error.emplace(kOutOfMemory, "Out of memory outside the heap");
  }
  return error ? NewException(t, *error) : NewOutOfMemoryError(t, overdrawn);
}

// Whether `object` is an instance of the boot class `name`, which is no interface.
bool IsInstance(Ref object, std::string_view name);

// Throws `error` with a cause.
[[noreturn]] void ThrowCausedBy(Thread& t, const JavaError& error, Handle cause);

// Records the thread's stack in a Throwable.
void FillInStackTrace(Thread& t, Handle throwable);
std::vector<JavaFrame> StackTraceOf(Thread& t, Handle throwable);

// The exception's class and message, without running Java code.
std::string DescribeException(Thread& t, Handle throwable);

}  // namespace kelpie::vm
