// The runtime as the compiler sees it.
#pragma once

#include "jit/abi.h"
#include "vm/threads/vm.h"

namespace kelpie::vm {

class CompilerServices final : public jit::Runtime {
 public:
  explicit CompilerServices(Vm& vm) : vm_(vm) {}

  const void* Peek(Method& method, uint32_t bci, const Method& root) override;
  Class& PrimitiveArray(Kind element) override;
  jit::MethodHandleLayout method_handle_layout() override { return handle_layout; }
  bool IsReplaced(Method& method) override;
  gc::Address LeafFor(Method& method) override;
  const jit::Shortcut* ShortcutFor(Method& method) override;

  jit::MethodHandleLayout handle_layout;

 private:
  Vm& vm_;
};

}  // namespace kelpie::vm
