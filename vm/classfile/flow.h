// The control flow of one method's bytecode, with its exception handling made explicit, and the
// locals that are live at each block. A jsr's subroutine is copied for each place that calls it.
#pragma once

#include <boost/container/small_vector.hpp>
#include <boost/dynamic_bitset.hpp>
#include <cstdint>
#include <map>
#include <tuple>
#include <vector>

#include "vm/classfile/class_file.h"
#include "vm/classfile/instruction.h"

namespace kelpie::vm {

using LocalSet = boost::dynamic_bitset<uint64_t>;

struct FlowBlock {
  enum class Kind : uint8_t {
    kCode,
    kCatch,   // Tests an exception against `handler`: to its code if it fits, else to
              // `on_exception`.
    kUnwind,  // An exception leaves the method.
  };

  Kind kind = Kind::kCode;
  uint32_t start = 0;
  uint32_t end = 0;
  uint32_t handler = 0;
  uint32_t subroutine = 0;

  // The jump's target, then the next instruction, then a switch's cases: whichever there are.
  boost::container::small_vector<uint32_t, 2> successors;
  uint32_t on_exception = 0;

  bool is_loop_header = false;
  bool ends_in_throw = false;
  LocalSet live;  // On entry.
};

class Flow {
 public:
  static constexpr uint32_t kUnwindBlock = 0;
  static constexpr uint32_t kEntryBlock = 1;

  // The instructions, their targets and their locals are in range. Throws VerifyError if the method
  // is too complex, or a ret is misplaced.
  Flow(const Code& code, uint32_t entry_bci);

  const std::vector<FlowBlock>& blocks() const { return blocks_; }

  // Each block comes after its predecessors, except along an edge to a loop header.
  const std::vector<uint32_t>& order() const { return order_; }

  // The locals that are live at `bci`, which is in `block` or at its end.
  LocalSet LiveAt(const FlowBlock& block, uint32_t bci) const;

  // The locals that any block writes.
  const LocalSet& assigned() const { return assigned_; }

 private:
  struct Subroutine {
    uint32_t caller;
    uint32_t return_bci;
    uint32_t local;  // Where it keeps its return address.
  };
  struct Locals {
    LocalSet read;  // Before any write.
    LocalSet written;
  };

  void FindLeaders();
  uint32_t CodeBlockAt(uint32_t bci, uint32_t subroutine);
  uint32_t DispatchFor(uint32_t bci, uint32_t subroutine);
  uint32_t EnterSubroutine(uint32_t caller, const Instruction& jsr);
  void Scan(uint32_t index);
  static void NoteLocals(const Instruction& instruction, Locals& locals);
  void ComputeLive(const FlowBlock& block, const Locals& locals, LocalSet& live) const;
  void Order();
  void ComputeLiveness();

  // Successor number `n`, where the last is `on_exception`; or ~0 if there are no more.
  uint32_t Edge(uint32_t index, size_t n) const;

  const Code& code_;
  std::vector<bool> leaders_;
  std::vector<FlowBlock> blocks_;
  std::vector<Locals> locals_;
  std::vector<Subroutine> subroutines_ = {{}};  // The first is the method's own body.
  std::map<std::tuple<FlowBlock::Kind, uint32_t, uint32_t, uint32_t>, uint32_t> known_;
  std::vector<uint32_t> order_;
  LocalSet assigned_;
};

}  // namespace kelpie::vm
