// Translates one method's bytecode to SSA by abstract interpretation. Each inlined call gets a
// Parser of its own.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "jit/front/java_builder.h"
#include "vm/classfile/flow.h"

namespace kelpie::jit {

// Builds the graph of `method`. Quick code inlines next to nothing, and counts calls and loops.
std::unique_ptr<Graph> BuildGraph(const Target& target, vm::Method& method, bool optimise);

// What the parsers of one compilation share.
struct Compilation {
  JavaBuilder& builder;
  vm::Method& root;
  bool optimise;
  bool phis_everywhere;  // See Parser::LateEdge.
  size_t inlined_bytes = 0;
};

class Parser final : public Source {
 public:
  // Thrown if an edge arrives at a block that has been parsed and has no phis for it. That takes a
  // loop with two entries, one of them dead, and javac writes none. The cure is
  // Compilation::phis_everywhere.
  struct LateEdge {};

  Parser(Compilation& compilation, vm::Method& method, Parser* caller);

  // Appends the method's code at the builder's current block. For an inlined method, this returns
  // the result, and leaves no current block if the method cannot return.
  Node* Parse(std::span<Node* const> arguments);

  uint32_t CurrentPosition() override;
  bool Catches() const override;
  void Throw(Node* exception) override;

 private:
  using Flow = vm::Flow;
  using FlowBlock = vm::FlowBlock;
  using Instruction = vm::Instruction;

  // The locals and then the operand stack. A long or double is followed by a null, as is right for
  // the instructions that count in words. A dead local is null too.
  using State = std::vector<Node*>;

  struct Label {
    Block* block = nullptr;
    std::vector<State> arrivals;  // One for each predecessor, until the block is parsed.
    bool parsed = false;
    bool has_phis = false;
    State phis;
  };

  // parser.cc: blocks, and the edges between them.
  void Enter(std::span<Node* const> arguments);
  void ParseBlock(uint32_t index);
  void MergeArrivals(Label& label, const FlowBlock& block);
  Block* Arrive(uint32_t index, const State& state);
  void JumpTo(uint32_t index) { b_.Jump(Arrive(index, state_)); }
  void BranchTo(Condition condition, Node* a, Node* b, uint32_t if_true, uint32_t if_false);
  void ParseCatch(const FlowBlock& block);
  void Unwind(Node* exception);
  void Leave(Node* result);
  void CountIterations(const FlowBlock& header);
  vm::Method& StandInFor(const FlowBlock& header, std::span<Node* const> live);

  // instructions.cc: the operand stack, arithmetic and jumps.
  void Execute(const Instruction& instruction);
  void ExecuteArithmetic(const Instruction& instruction);
  void ExecuteIf(const Instruction& instruction);
  void ExecuteSwitch(const Instruction& instruction);
  void Push(Node* value);
  Node* Pop(vm::Kind kind);
  Node* PopInt() { return Pop(vm::Kind::kInt); }
  Node* PopRef() { return Pop(vm::Kind::kRef); }

  // objects.cc: instructions that use the constant pool, other than calls.
  Node* Resolve(uint32_t bci);
  Node* WithClassUnlessNull(Node* object, const std::function<Node*(Node*)>& use);
  void LoadConstant(uint16_t index);
  void AccessField(const Instruction& instruction);
  void CheckForFinalizer(Node* object);
  void NewMultiArray(int dimensions);

  // calls.cc.
  void Invoke(const Instruction& instruction);
  Node* InvokeLinked(std::vector<Node*> arguments, vm::Kind result);
  std::optional<Node*> InvokeHandleBasics(std::string_view name, std::span<Node* const> arguments,
                                          vm::Kind result);
  Node* InvokeVirtual(vm::Method& declared, std::span<Node* const> arguments);
  Node* InvokeGuarded(vm::Method& declared, std::span<Node* const> arguments);
  Node* InvokeWithShortcut(vm::Method& callee, gc::Address shortcut,
                           std::span<Node* const> arguments);
  Node* InvokeDirect(vm::Method& callee, std::span<Node* const> arguments);
  bool ShouldInline(vm::Method& callee) const;

  Compilation& compilation_;
  JavaBuilder& b_;
  vm::Method& method_;  // For a stand-in, the method that it stands in for.
  Parser* caller_;
  const bool is_stand_in_;
  const vm::Code& code_;
  const vm::ConstantPool& pool_;
  const Flow flow_;
  std::vector<Label> labels_;  // By flow block.
  State state_;
  const FlowBlock* block_ = nullptr;
  uint32_t bci_ = 0;
  std::optional<uint32_t> position_;  // Of bci_, once it has one.
  uint32_t handler_ = Flow::kUnwindBlock;
  Node* locked_ = nullptr;  // What a synchronized method holds.
  Block* exit_ = nullptr;
  std::vector<Node*> results_;
};

}  // namespace kelpie::jit
