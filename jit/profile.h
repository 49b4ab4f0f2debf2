// What is remembered about a method from one compilation to the next. Compiled code bumps the
// counts, without atomics, as they are only hints; everything else is guarded by the compiler's
// lock.
#pragma once

#include <cstdint>
#include <map>

#include "vm/model/class.h"

namespace kelpie::vm {

struct MethodProfile {
  struct Loop {
    int32_t iterations = 0;
    Method* stand_in = nullptr;
  };

  static MethodProfile& Of(Method& method) {
    if (method.profile.load() == nullptr)
      method.profile.store(method.holder->group->New<MethodProfile>());
    return *method.profile.load();
  }

  static Loop& LoopAt(Method& method, uint32_t bci) {
    Loop*& loop = Of(method).loops[bci];
    return *(loop = loop != nullptr ? loop : method.holder->group->New<Loop>());
  }

  int32_t calls = 0;
  int32_t optimisations = 0;
  bool optimised = false;
  gc::Address quick_entry = 0;  // The code that counts.
  std::map<uint32_t, Link*> links;
  std::map<uint32_t, Loop*> loops;
};

}  // namespace kelpie::vm
