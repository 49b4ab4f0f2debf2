#include "vm/intrinsics/native.h"

#include <algorithm>
#include <array>

namespace kelpie::vm {
namespace {

const Native kNone;
const Native kDoNothing;

// These set up JNI, in every class that has them.
constexpr std::array<std::string_view, 3> kSetUp = {"registerNatives", "initIDs", "initNative"};

}  // namespace

NativesOfClass& NativesOfClass::Ignore(std::initializer_list<std::string_view> names) {
  for (const std::string_view name : names) constants_.push_back({name});
  return *this;
}

NativesOfClass& NativesOfClass::AddConstants(
    std::initializer_list<std::pair<std::string_view, int64_t>> values) {
  for (const auto& [name, value] : values)
    constants_.emplace_back(Native{.name = name, .constant = ToBits(value)}).signature.result =
        Kind::kLong;
  return *this;
}

const Native* Natives::Find(Method& method) const {
  if (method.native.load() == nullptr) method.native.store(Search(method));
  return method.native.load() != &kNone ? static_cast<const Native*>(method.native.load())
                                        : nullptr;
}

const Native* Natives::Search(const Method& method) const {
  // Some of the JDK's natives are in classes of the platform loader.
  if (!(method.holder->loader->is_boot() ||
        (method.Is(Flags::kNative) && classes_.contains(method.holder->name))) ||
      method.origin != nullptr)
    return &kNone;
  const bool is_void = method.signature.result == Kind::kVoid;
  if (const auto found = classes_.find(method.holder->name); found != classes_.end()) {
    for (const Native& native : found->second.natives_) {
      if (native.name == method.name() &&
          native.signature.parameters == method.signature.parameters &&
          native.signature.result == method.signature.result) {
        return &native;
      }
    }
    for (const Native& native : found->second.constants_) {
      if (native.name == method.name() && is_void == (native.signature.result == Kind::kVoid))
        return &native;
    }
  }
  return is_void && method.Is(Flags::kNative) && std::ranges::count(kSetUp, method.name()) != 0
             ? &kDoNothing
             : &kNone;
}

void Natives::Refuse(std::initializer_list<std::string_view> prefixes, std::string_view why) {
  for (const std::string_view prefix : prefixes) refusals_.emplace_back(prefix, why);
}

std::optional<std::string_view> Natives::WhyRefused(const Method& method) const {
  const std::string name = fmt::format("{}.{}", method.holder->name, method.name());
  for (const auto& [prefix, why] : refusals_) {
    if (name.starts_with(prefix)) return why;
  }
  return std::nullopt;
}

JavaError Natives::Missing(const Method& method) const {
  const std::string_view otherwise =
      method.holder->loader->is_boot()
          ? "this JDK has a native method that Kelpie does not know; add it in vm/natives"
          : "Kelpie does not load JNI libraries; implement the method in Java";
  return {kUnsatisfiedLink,
          fmt::format("'{}': {}", method.ToString(), WhyRefused(method).value_or(otherwise))};
}

}  // namespace kelpie::vm
