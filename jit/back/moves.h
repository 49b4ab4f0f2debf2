// Moves between registers and the frame that must seem to happen all at once.
#pragma once

#include <vector>

#include "jit/back/assembler.h"

namespace kelpie::jit {

// A register, or a word of the frame.
class Place {
 public:
  static Place InRegister(Register reg) { return Place(reg); }
  static Place InFrame(uint32_t word) { return Place(kRegisterCount + word); }

  bool is_register() const { return code_ < kRegisterCount; }
  Register reg() const { return code_; }
  uint32_t word() const { return code_ - kRegisterCount; }
  x86::Mem memory(uint32_t size = 8) const {
    return x86::ptr(x86::rsp, static_cast<int32_t>(word() * gc::kWordSize), size);
  }
  bool operator==(const Place&) const = default;

 private:
  explicit Place(uint32_t code) : code_(code) {}

  uint32_t code_;
};

// Copies a whole word. Between two words of the frame it uses XMM15.
void EmitMove(Assembler& a, Place to, Place from);

class ParallelMove {
 public:
  void Add(Place to, Place from) {
    if (to != from) moves_.push_back({to, from});
  }
  void AddConstant(Place to, const Node& constant) { constants_.emplace_back(to, &constant); }
  bool empty() const { return moves_.empty() && constants_.empty(); }

  // Uses the scratch registers, and may change the flags.
  void Emit(Assembler& a);

 private:
  struct Move {
    Place to;
    Place from;
  };

  std::vector<Move> moves_;
  std::vector<std::pair<Place, const Node*>> constants_;
};

}  // namespace kelpie::jit
