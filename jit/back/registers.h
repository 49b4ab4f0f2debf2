// Register allocation, done in the same pass that emits the code.
//
// It is a linear scan of the second-chance kind: a value is in a register, or in its slot of the
// frame, or both, and that changes as the code goes on. When registers run out, the value whose
// next use is furthest gives way. The first edge into a block decides where values are there, and
// later edges move them to suit. Hot blocks go first, so that cold ones do the moving.
//
// For each node, make every request before emitting its first jump: a request may emit moves.
#pragma once

#include <array>
#include <vector>

#include "jit/back/liveness.h"
#include "jit/back/moves.h"

namespace kelpie::jit {

// Where the references are that outlive a node.
struct StackMap {
  uint16_t registers = 0;
  std::vector<uint32_t> words;  // Of the frame.
};

class Registers {
 public:
  Registers(Assembler& a, const Graph& graph, bool reserves_rbp);

  const Liveness& liveness() const { return liveness_; }
  uint32_t frame_words() const { return outgoing_words_ + slot_hulls_.size(); }

  // A block can begin once an edge into it has been made, or if it is the entry.
  void BeginBlock(const Block& block);
  void EndNode(const Node& node);

  // The moves for the edge from the current block to `to`. Emits nothing.
  ParallelMove Edge(const Block& to);

  // ---- Inputs. What these return stays put until EndNode(). ----

  Register Use(const Node& value);
  x86::Gp UseGp(const Node& value) { return Gp(Use(value), value.type); }
  x86::Xmm UseXmm(const Node& value) { return Xmm(Use(value)); }

  // A register or memory; or for an integer constant that fits, an immediate.
  asmjit::Operand UseAny(const Node& value);

  // A register, or an immediate.
  asmjit::Operand UseGpOrImmediate(const Node& value);

  // Where a value is at this moment, without keeping it there. It is not a constant.
  Place PlaceOf(const Node& value);
  void AddMove(ParallelMove& moves, Place to, const Node& value);
  void CopyTo(Register reg, const Node& value);  // At once. The register is the caller's to write.

  Register Temporary(Type type);

  // Empties a particular register. Call it before any other request.
  void Claim(Register reg);

  // Whether this node is the last to use `value`.
  bool Dies(const Node& value) const {
    return value.is_value() && values_[value.id].dies_at <= now_;
  }

  // ---- The result. ----

  // In a register that no input has.
  Register Define(const Node& node);

  // Perhaps in the register of an input that dies: write it only once the inputs have been read.
  Register DefineOverInputs(const Node& node);

  // In a register that holds the value of `input`, and no other input.
  Register DefineAsCopy(const Node& node, const Node& input);

  // In a register that is claimed or free.
  void DefineIn(const Node& node, Register reg);
  Place DefineInFrame(const Node& node);

  // ---- Calls and safepoints. ----

  // Stores what outlives this node. After the arguments have been moved, call ForgetRegisters().
  void SaveSurvivors();
  void ForgetRegisters();

  StackMap MapAfter(const Node& node);
  bool UsesXmm() const;

 private:
  using RegisterSet = uint32_t;

  struct Home {
    Register reg = kNoRegister;
    bool in_slot = false;
  };
  struct Value : Home {
    Register hint = kNoRegister;
    uint32_t slot = ~0U;
    uint32_t dies_at = 0;
    const Node* feeds = nullptr;  // A phi that it is an input of.
  };

  RegisterSet Allocatable(Type type) const;
  RegisterSet FreeAmong(RegisterSet registers) const;
  void NoteCall(const Node& call);
  void ComputeDeaths(const Block& block);
  void Track(const Node& value, Home home);
  Register Preference(const Node& value) const;
  Register Take(Type type, Register preferred);
  Register NeededLast(RegisterSet occupied) const;
  void Evict(Register reg);
  void Save(const Node& value);
  Place SlotOf(const Node& value);

  // edges.cc. The homes of a block's live values, and then of its phis.
  std::vector<Home> ChooseHomes(const Block& to);
  std::vector<size_t> AdjustForLoop(const Block& header, std::vector<Home>& homes);

  Assembler& a_;
  const Liveness liveness_;
  const bool reserves_rbp_;
  uint32_t outgoing_words_ = 0;  // The lowest words of the frame, for the arguments of calls.
  std::vector<Value> values_;
  std::vector<std::vector<Home>> entry_homes_;
  std::vector<bool> has_homes_;
  std::vector<Liveness::Interval> slot_hulls_;
  std::array<const Node*, kRegisterCount> holders_{};
  RegisterSet locked_ = 0;
  std::vector<const Node*> references_;  // The live ones, and some that have died.
  const Block* block_ = nullptr;
  uint32_t now_ = 0;
};

}  // namespace kelpie::jit
