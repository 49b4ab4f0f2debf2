// Resolves the symbolic references of one class (JVMS 5.4.3).
#pragma once

#include "vm/classfile/instruction.h"
#include "vm/threads/thread.h"

namespace kelpie::vm {

// With a thread, it loads and initialises what it needs to, and throws what the JVMS says. Without
// one, for the compiler, it does none of that, and gives null instead.
class Resolver {
 public:
  struct Target {
    const void* pointer = nullptr;  // As Link::target.
    Class* initialises = nullptr;   // What must be initialised before the instruction can use it.
  };

  Resolver(Vm& vm, Thread* thread, Class& klass)
      : vm_(vm), t_(thread), klass_(klass), pool_(klass.file->pool) {}

  Class* ResolveClass(uint16_t index);
  Field* ResolveField(uint16_t index);
  Method* ResolveMethod(uint16_t index);

  // A Class, or for any other reference or dynamic constant, a Cell.
  const void* ResolveConstant(uint16_t index);

  // `bci` is as in Link.
  Target ResolveSite(Method& method, uint32_t bci);

 private:
  template <typename T, typename Find>
  T* Cached(uint16_t index, Find find);

  // Throws if there is a thread, and otherwise returns null.
  template <typename... Args>
  std::nullptr_t Fail(const char* type, fmt::format_string<Args...> format, Args&&... args) const {
    if (t_ != nullptr) Raise(type, format, std::forward<Args>(args)...);
    return nullptr;
  }

  Target ResolveAccess(const Method& method, const Instruction& instruction);
  Target ResolveCall(const Instruction& instruction);

  Vm& vm_;
  Thread* t_;
  Class& klass_;
  const ConstantPool& pool_;
};

}  // namespace kelpie::vm
