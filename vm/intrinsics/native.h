// Methods that the VM implements in C++. Each is a lambda without captures:
//
//   natives.Of("java/lang/Object").Add("hashCode", [](Thread& t, Handle self) { ... });
//
// After the Thread come the method's parameters, the receiver first. A reference is a Handle; a
// java.lang.Class may be taken as Class& instead. The result may be a Ref, a Class* or a
// std::string. The kinds must match the method's, so overloads sort themselves out and a changed
// JDK is noticed.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <unordered_map>
#include <vector>

#include "vm/classes/mirrors.h"
#include "vm/objects/strings.h"

namespace kelpie::vm {

struct Native {
  std::string_view name;
  Signature signature;
  uint64_t (*call)(Thread&, jit::ExitFrame&) = nullptr;
  uint64_t constant = 0;  // The result, if there is no `call`.
  gc::Address leaf = 0;   // See jit::Runtime::LeafFor().
};

class NativesOfClass {
 public:
  template <typename Function>
  NativesOfClass& Add(std::string_view name, Function /*function*/) {
    natives_.push_back(Describe<Function>(name, &Function::operator()));
    return *this;
  }

  // For a static method of primitives that needs no thread. Compiled code calls it directly.
  template <auto kFunction>
  NativesOfClass& AddLeaf(std::string_view name) {
    [&]<typename Result, typename... Args>(Result (*)(Args...)) {
      static_assert(sizeof(Result) >= sizeof(int32_t), "C does not extend a narrow result");
      Add(name, [](Thread&, Args... arguments) { return kFunction(arguments...); });
    }(kFunction);
    natives_.back().leaf = gc::AddressOf(kFunction);
    return *this;
  }

  // For methods that always return the same number or boolean, whatever their parameters.
  NativesOfClass& AddConstants(std::initializer_list<std::pair<std::string_view, int64_t>> values);

  // For void methods that have nothing to do here, whatever their parameters.
  NativesOfClass& Ignore(std::initializer_list<std::string_view> names);

 private:
  friend class Natives;

  template <typename T>
  static T Unpack(Thread& t, jit::ExitFrame& frame, jit::ArgumentPlacer& placer) {
    const uint64_t& bits = frame.Argument(placer.Next(std::is_floating_point_v<T>));
    if constexpr (std::is_same_v<T, Handle>)
      return Handle(reinterpret_cast<const Ref*>(&bits));
    else if constexpr (std::is_same_v<T, Class&>)
      return ClassOfMirror(t, Ref(bits));
    else
      return FromBits<T>(bits);
  }

  static uint64_t Pack(Thread& t, const std::string& text) { return NewString(t, text).address(); }
  static uint64_t Pack(Thread& /*t*/, Class* klass) {
    return klass != nullptr ? klass->mirror.load().address() : 0;
  }
  static uint64_t Pack(Thread& /*t*/, Handle object) { return (*object).address(); }
  template <typename T>
  static uint64_t Pack(Thread& /*t*/, T value) {
    return ToBits(value);
  }

  template <typename Function, typename Result, typename... Args>
  static Native Describe(std::string_view name,
                         Result (Function::* /*unused*/)(Thread&, Args...) const) {
    Native native = {name};
    native.signature.parameters = {static_cast<char>(KindFor<Args>())...};
    native.signature.result = KindFor<Result>();
    native.call = [](Thread& t, [[maybe_unused]] jit::ExitFrame& frame) -> uint64_t {
      [[maybe_unused]] jit::ArgumentPlacer placer;
      // Braces, so that the arguments are taken in order.
      const std::tuple<Thread&, Args...> arguments{t, Unpack<Args>(t, frame, placer)...};
      if constexpr (std::is_void_v<Result>) {
        std::apply(Function(), arguments);
        return 0;
      } else {
        return Pack(t, std::apply(Function(), arguments));
      }
    };
    return native;
  }

  std::vector<Native> natives_;
  std::vector<Native> constants_;
};

class Natives {
 public:
  NativesOfClass& Of(std::string_view class_name) { return classes_[class_name]; }

  // Null if the VM does not implement `method`. It may, for a class of the JDK, even if there is
  // bytecode.
  const Native* Find(Method& method) const;

  // States why some native methods of the JDK are left out. They are those whose "class.method"
  // begins with one of `prefixes`, and that have not been added.
  void Refuse(std::initializer_list<std::string_view> prefixes, std::string_view why);
  std::optional<std::string_view> WhyRefused(const Method& method) const;

  // The error for a native method that Find() does not have.
  JavaError Missing(const Method& method) const;

 private:
  const Native* Search(const Method& method) const;

  std::unordered_map<std::string_view, NativesOfClass> classes_;
  std::vector<std::pair<std::string_view, std::string_view>> refusals_;
};

}  // namespace kelpie::vm
