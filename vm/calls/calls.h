// Calls from C++ into Java. An exception that comes back is thrown as PendingException.
#pragma once

#include <array>
#include <span>
#include <string_view>
#include <type_traits>

#include "vm/objects/objects.h"

namespace kelpie::vm {

// To call a method of the JDK by name is to load its class, which calls Java in turn. This is the
// way up to that.
class BootClasses {
 public:
  virtual ~BootClasses() = default;
  virtual Class& Initialised(Thread& t, std::string_view name) = 0;
};

// Runs exactly `method`, whose class is initialised. There is one argument for each parameter, the
// receiver included.
uint64_t CallWithBits(Thread& t, Method& method, std::span<const uint64_t> arguments);

// A method of a class of the boot loader, which this initialises.
Method& FindBootMethod(Thread& t, std::string_view holder, std::string_view name,
                       std::string_view descriptor);

// What a virtual call on `receiver` would run.
Method& FindVirtual(Handle receiver, std::string_view name, std::string_view descriptor);

// References are passed as Handles, and read only at the last moment.
template <typename Result = void, typename... Args>
Result Call(Thread& t, Method& method, const Args&... arguments) {
  [[maybe_unused]] const auto bits = []<typename T>(const T& argument) -> uint64_t {
    if constexpr (std::is_base_of_v<Handle, T>) {
      return (*argument).address();
    } else {
      static_assert(std::is_arithmetic_v<T>, "pass a reference as a Handle");
      return ToBits(argument);
    }
  };
  const uint64_t result =
      CallWithBits(t, method, std::array<uint64_t, sizeof...(Args)>{bits(arguments)...});
  if constexpr (!std::is_void_v<Result>) return FromBits<Result>(result);
}

template <typename Result = void, typename... Args>
Result CallStatic(Thread& t, std::string_view holder, std::string_view name,
                  std::string_view descriptor, const Args&... arguments) {
  return Call<Result>(t, FindBootMethod(t, holder, name, descriptor), arguments...);
}

template <typename Result = void, typename... Args>
Result CallVirtual(Thread& t, Handle receiver, std::string_view name, std::string_view descriptor,
                   const Args&... arguments) {
  return Call<Result>(t, FindVirtual(receiver, name, descriptor), receiver, arguments...);
}

template <typename... Args>
Ref Construct(Thread& t, std::string_view holder, std::string_view descriptor,
              const Args&... arguments) {
  Method& constructor = FindBootMethod(t, holder, "<init>", descriptor);
  const Local object(t, NewObject(t, *constructor.holder));
  Call(t, constructor, object, arguments...);
  return *object;
}

// For a new object whose class is finalizable.
void RegisterFinalizer(Thread& t, Handle object);

}  // namespace kelpie::vm
