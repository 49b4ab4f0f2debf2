// Optimised code leaves out whatever has never happened. If it happens after all, the code *traps*.
//
// No frame is rewritten. The runtime reads the program's state out of the frame, and for each
// method that was inlined there, innermost first, calls a stand-in: quick code that starts in the
// middle of that method. The frame returns what the last of them returns, and its method is
// optimised afresh.
#pragma once

#include <cstdint>
#include <vector>

#include "vm/model/class.h"

namespace kelpie::jit {

struct Trap {
  // An object that the code has not allocated.
  struct Object {
    struct Part {
      uint32_t offset;
      vm::Kind kind;
    };

    vm::Class* klass = nullptr;  // Null for a box, which valueOf() makes from its one part.
    int32_t length = 0;
    std::vector<Part> parts;
  };

  // Packed, as optimised code has one of these for every few of its bytes.
  struct [[gnu::packed]] Value {
    enum class In : uint8_t { kRegister, kFrame, kConstant, kTable, kObjects };

    In in;
    bool is_reference;
    int64_t number;  // Which register, word, slot or object; or the constant.
  };

  // Bumped by the trap, so that the next compilation does not make the same guess. Null for one
  // that is only there to be taken by chance, under --stress-traps.
  uint32_t* evidence = nullptr;
  uint32_t pc_offset = 0;
  std::vector<Object> objects;
  // Those of each position's layout, innermost first. Then each object's parts.
  std::vector<Value> values;
};

}  // namespace kelpie::jit
