#include "vm/runtime/native.h"

#include <algorithm>
#include <array>

namespace kelpie::vm {
namespace {

const Native kNone;
const Native kDoNothing = {.call = [](Thread&, jit::ExitFrame&) -> uint64_t { return 0; }};

// These set up JNI, in every class that has them.
constexpr std::array<std::string_view, 3> kSetUp = {"registerNatives", "initIDs", "initNative"};

// What Kelpie leaves out on purpose, by the prefix of its classes.
constexpr std::array<std::pair<std::string_view, const char*>, 8> kOutOfScope = {{
    {"java/net/", "sockets"},
    {"sun/net/", "sockets"},
    {"sun/nio/ch/", "sockets and selectors"},
    {"jdk/net/", "sockets"},
    {"java/awt/", "AWT"},
    {"sun/awt/", "AWT"},
    {"sun/instrument/", "agents"},
    {"sun/management/", "management beans other than those of the runtime and the heap"},
}};

}  // namespace

NativesOfClass& NativesOfClass::Ignore(std::initializer_list<std::string_view> names) {
  ignored_.insert(ignored_.end(), names);
  return *this;
}

const Native* Natives::Find(Method& method) const {
  if (method.native.load() == nullptr) method.native.store(Search(method));
  return method.native.load() != &kNone ? static_cast<const Native*>(method.native.load())
                                        : nullptr;
}

const Native* Natives::Search(const Method& method) const {
  if (!method.holder->loader->is_boot() || method.origin != nullptr) return &kNone;
  const bool is_void = method.signature.result == Kind::kVoid;
  if (const auto found = classes_.find(method.holder->name); found != classes_.end()) {
    for (const Native& native : found->second.natives_) {
      if (native.name == method.name() &&
          native.signature.parameters == method.signature.parameters &&
          native.signature.result == method.signature.result) {
        return &native;
      }
    }
    if (is_void && std::ranges::count(found->second.ignored_, method.name()) != 0)
      return &kDoNothing;
  }
  return is_void && method.Is(Flags::kNative) && std::ranges::count(kSetUp, method.name()) != 0
             ? &kDoNothing
             : &kNone;
}

JavaError Natives::Missing(const Method& method) {
  const std::string& holder = method.holder->name;
  std::string why = "Kelpie does not load JNI libraries; implement the method in Java";
  if (method.holder->loader->is_boot() || holder.starts_with("java/") ||
      holder.starts_with("sun/")) {
    why =
        "Kelpie has no native code for this part of the JDK; avoid it, or add the method in "
        "vm/natives";
  }
  for (const auto& [prefix, feature] : kOutOfScope) {
    if (holder.starts_with(prefix))
      why = fmt::format("Kelpie does not support {}; run this on another JVM", feature);
  }
  return {kUnsatisfiedLink, fmt::format("'{}': {}", method.ToString(), why)};
}

}  // namespace kelpie::vm
