// A Java exception described in C++, for code that has no thread or heap at hand. The runtime turns
// it into the real thing where control returns to Java.
#pragma once

#include <fmt/core.h>

#include <stdexcept>
#include <string>
#include <utility>

namespace kelpie::vm {

class JavaError : public std::runtime_error {
 public:
  // `type` is a class of the boot loader: "java/lang/VerifyError". An empty message means null.
  JavaError(const char* type, const std::string& message) : runtime_error(message), type_(type) {}

  const char* type() const { return type_; }

 private:
  const char* type_;
};

template <typename... Args>
[[noreturn]] void Raise(const char* type, fmt::format_string<Args...> format, Args&&... args) {
  throw JavaError(type, fmt::format(format, std::forward<Args>(args)...));
}

[[noreturn]] inline void Raise(const char* type) { throw JavaError(type, ""); }

// The types that are raised in more than one place.
inline constexpr const char* kAbstractMethodError = "java/lang/AbstractMethodError";
inline constexpr const char* kClassFormatError = "java/lang/ClassFormatError";
inline constexpr const char* kIllegalAccessError = "java/lang/IllegalAccessError";
inline constexpr const char* kIllegalArgument = "java/lang/IllegalArgumentException";
inline constexpr const char* kIncompatibleClassChange = "java/lang/IncompatibleClassChangeError";
inline constexpr const char* kIndexOutOfBounds = "java/lang/ArrayIndexOutOfBoundsException";
inline constexpr const char* kInternalError = "java/lang/InternalError";
inline constexpr const char* kIoException = "java/io/IOException";
inline constexpr const char* kNegativeArraySize = "java/lang/NegativeArraySizeException";
inline constexpr const char* kLinkageError = "java/lang/LinkageError";
inline constexpr const char* kNoClassDefFound = "java/lang/NoClassDefFoundError";
inline constexpr const char* kNoSuchFieldError = "java/lang/NoSuchFieldError";
inline constexpr const char* kNoSuchMethodError = "java/lang/NoSuchMethodError";
inline constexpr const char* kNullPointer = "java/lang/NullPointerException";
inline constexpr const char* kOutOfMemory = "java/lang/OutOfMemoryError";
inline constexpr const char* kUnsatisfiedLink = "java/lang/UnsatisfiedLinkError";
inline constexpr const char* kVerifyError = "java/lang/VerifyError";

}  // namespace kelpie::vm
