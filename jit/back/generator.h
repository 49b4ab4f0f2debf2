// Turns an optimised graph into x86-64 code with stack maps, in one pass.
//
// The hot blocks come first, then the cold ones, then each node's slow path.
#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <vector>

#include "jit/back/registers.h"
#include "jit/back/stubs.h"

namespace kelpie::jit {

class Generator {
 public:
  // If `notes` is given, it gets comments for a listing.
  Generator(const Target& target, const Stubs& stubs, Graph& graph, vm::Method& method,
            bool optimised, std::vector<Note>* notes);

  // Returns the size of the hot blocks.
  size_t Generate();
  std::unique_ptr<CompiledMethod> Install(CodeCache& cache);

 private:
  using Operand = asmjit::Operand;

  // All that a slow path needs in order to call a helper, as it was at the node.
  struct HelperCall {
    Helper helper;
    std::vector<Operand> arguments;
    StackMap map;
    uint32_t position;
    const Block* landing_pad;
    std::optional<size_t> trap = std::nullopt;  // Into CompiledMethod::traps.
  };

  // The parts of a heap access that a barrier sees.
  struct BarrierSite {
    gc::Access::Op op;
    uint8_t width;
    Operand object;
    x86::Mem slot;
    Operand value;
    Operand expected;
    gc::KnownAccess known;
    bool fresh;
    bool base_may_be_null;
    bool keep_xmm;
    bool is_reference;
  };

  // generator.cc: blocks, jumps and frames.
  void ResetFramePointer();
  void EmitPrologue();
  void EmitBlock(const Block& block, const Block* next);
  void EmitNode(const Node& node);
  void EmitJump(const Block& to);
  void EmitConditionalJump(x86::CondCode condition, const Block& to);
  void EmitBranch(const Node& node);
  void EmitFloatBranch(const Node& node);
  void EmitSwitch(const Node& node);
  void EmitSearch(const x86::Gp& key, std::span<const SwitchCase> cases,
                  const std::vector<Label>& targets);
  void EmitReturn(const Node& node);
  void AdjustStack(asmjit::InstId instruction);
  x86::CondCode EmitComparison(Condition condition, const Node& a, const Node& b);
  x86::CondCode EmitComparison(Condition condition, const Operand& a, const Operand& b);

  // Returns the label of code that is emitted later, out of line.
  Label SlowPath(const char* what, std::function<void()> emit);
  void Annotate(std::string_view text);

  // emit_arithmetic.cc.
  void EmitBinary(const Node& node);
  void EmitSelect(const Node& node);
  void EmitMultiplyHigh(const Node& node);
  void EmitShift(const Node& node);
  void EmitDivision(const Node& node);
  void EmitCompare(const Node& node);
  void EmitUnary(const Node& node);
  void EmitBitCount(const Node& node);
  void EmitConvert(const Node& node);
  void EmitTruncate(const Node& node);

  // emit_vectors.cc.
  void EmitVectorLoop(const Node& node);

  // emit_memory.cc: the heap, and the plan's fast paths.
  uint32_t WidthOfSlot(const Node& access) const;
  bool IsNarrow(const Node& access) const;
  x86::Mem AddressOf(const Node& access, Operand& base);
  void EmitNarrowLoad(Register to, const x86::Mem& slot);
  Operand Encoded(const Operand& reference);
  const gc::Barrier* BarrierFor(const Node& access) const;
  void EmitLoad(const Node& node);
  void EmitStore(const Node& node);
  void EmitCompareExchange(const Node& node);
  void EmitSame(const Node& node);
  void EmitNew(const Node& node);
  void EmitExtendingMove(Register to, vm::Kind kind, const Operand& from);
  BarrierSite SiteFor(const Node& access, gc::Access::Op op, const Operand& base,
                      const x86::Mem& slot) const;

  // Emits `plain` if there is no barrier or its filter skips; else calls it, and then
  // `take_result`.
  void EmitBarriered(const gc::Barrier* barrier, const BarrierSite& site,
                     const std::function<void()>& plain, const std::function<void()>& take_result);
  void EmitRestOfFilter(const gc::Filter& filter, size_t first, const BarrierSite& site,
                        const Label& skip);
  Operand ProbeOperand(gc::Probe::Operand source, const BarrierSite& site);
  void EmitProbe(const gc::Probe& probe, const BarrierSite& site);
  void EmitLoadBits(unsigned width);
  void EmitSlotLogging(const BarrierSite& site, const Label& logged);
  void EmitBarrierCall(gc::Barrier::Function function, const BarrierSite& site);

  // emit_calls.cc: calls, checks and yieldpoints.
  void EmitCall(const Node& node);
  void EmitDispatch(const Node& node);
  void EmitPoll(const Node& node);
  void EmitPollTest();
  void EmitCountedPoll(const HelperCall& call, const Label& resume);
  void EmitReentry(const HelperCall& call, const Label& done);
  void EmitCheck(const Node& node);
  void EmitRecordClass(const Node& node);
  void EmitResolve(const Node& node);
  void EmitTypeTest(const Node& node);
  void EmitSubtypeTest(const x86::Gp& object, const Node& klass, const Operand& place,
                       const x86::Gp& spare, const Label& fails);
  void EmitHelperNode(const Node& node);
  HelperCall PrepareHelper(const Node& node, Helper helper, std::span<Node* const> arguments);
  HelperCall PrepareTrap(const Node& node);
  void EmitHelper(const HelperCall& call);
  void EmitLeafStub(gc::Address function, bool keep_xmm);
  void StoreWord(const x86::Mem& to, const Operand& from);
  void RecordSafepoint(const StackMap& map, uint32_t position, const Block* landing_pad);
  const Block* LandingPadOf(const Node& node) const;

  const Target& target_;
  const Stubs& stubs_;
  Graph& graph_;
  std::vector<Note>* notes_;
  std::unique_ptr<CompiledMethod> compiled_;
  Assembler a_;
  Registers registers_;

  Label start_;
  std::vector<Label> labels_;       // By block.
  std::vector<Label> after_polls_;  // For the loop headers that have been emitted.
  const Block* block_ = nullptr;
  const Block* next_block_ = nullptr;
  std::deque<std::function<void()>> slow_paths_;
  std::vector<size_t> frame_size_uses_;
  std::vector<const Block*> landing_pads_;  // By safepoint.
  std::vector<std::pair<uint64_t*, Label>> jump_table_entries_;
};

}  // namespace kelpie::jit
