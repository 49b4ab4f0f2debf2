// Calls from C++ into Java. An exception that comes back is thrown as PendingException.
#pragma once

#include <array>
#include <span>
#include <string_view>
#include <type_traits>

#include "vm/runtime/objects.h"

namespace kelpie::vm {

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

// Boxes a primitive as valueOf() does. A reference is returned as it is, and void gives null.
Ref Box(Thread& t, Kind kind, uint64_t bits);

// Whether the kinds are the same, or Java converts the first to the second with no cast.
bool CanWiden(Kind from, Kind to);
// Converts as reflection does, allowing only widening. Both throw IllegalArgumentException.
uint64_t Widen(Kind from, Kind to, uint64_t bits);
uint64_t Unbox(Thread& t, Ref box, Kind to);

}  // namespace kelpie::vm
