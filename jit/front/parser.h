// Translates one method's bytecode to SSA by abstract interpretation. Each inlined call gets a
// Parser of its own.
#pragma once

#include <functional>
#include <optional>
#include <random>
#include <vector>

#include "jit/front/java_builder.h"
#include "jit/profile.h"
#include "vm/classfile/flow.h"

namespace kelpie::jit {

// What the parsers of one compilation share.
struct Compilation {
  JavaBuilder& builder;
  vm::Method& root;
  bool optimise;         // Quick code inlines next to nothing, and fills in the profile.
  bool phis_everywhere;  // See Parser::LateEdge.
  // How often code must have run for what it has not done to be left out. Zero leaves out nothing.
  uint32_t maturity;
  size_t inlined_bytes = 0;
  std::minstd_rand random = std::minstd_rand();  // Picks the places for Parser::TrapByChance().
};

class Parser final : public Source {
 public:
  // Thrown if an edge arrives at a block that has been parsed and has no phis for it. That takes a
  // loop with two entries, one of them dead. The cure is Compilation::phis_everywhere.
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
  using Values = std::span<Node* const>;

  // The locals and then the operand stack. A long or double is followed by a null, as is right for
  // the instructions that count in words. A dead local is null too.
  using State = std::vector<Node*>;

  struct Label {
    Block* block = nullptr;
    std::vector<State> arrivals;  // One for each predecessor, until the block is parsed.
    float frequency = 0;          // Of all those.
    bool parsed = false;
    bool has_phis = false;
    State phis;
  };

  // One way of making a virtual call, for receivers of one class.
  struct Receiver {
    vm::Class* klass;
    uint32_t count;
  };

  // parser.cc: blocks, and the edges between them.
  void Enter(Values arguments);
  void MoveTo(uint32_t bci);
  void ParseBlock(uint32_t index);
  void MergeArrivals(Label& label, const FlowBlock& block);
  Block* Arrive(uint32_t index, const State& state, float frequency);
  void JumpTo(uint32_t index) { b_.Jump(Arrive(index, state_, frequency_)); }
  void ParseCatch(const FlowBlock& block);
  void Unwind(Node* exception);
  void Leave(Node* result);
  void CountIterations(const FlowBlock& header);
  Node* IsHot(vm::MethodProfile& profile);

  // speculation.cc: what the profile says, and traps for when it is wrong. A trap goes on at the
  // instruction being parsed, whose `operands` have been popped, unless it is given a block.
  void Branch(Condition condition, Node* a, Node* b, Values operands);
  void EnterLoop(Label& label, const FlowBlock& header);
  void RecordClass(Node* object);
  std::vector<Receiver> ReceiversSeen() const;
  bool IsSafeToName(const vm::Class& klass) const;
  Node* AssumeClass(Node* object, Values operands);
  bool CanTrap() const;
  void TrapByChance();
  bool TrapIfFirstVisit(uint32_t& evidence, Values operands);
  void TrapIf(Condition condition, Node* a, Node* b, uint32_t& evidence, Values operands);
  Node* TrapIf(Condition condition, Node* a, Node* b, uint32_t& evidence, uint32_t bci,
               const vm::LocalSet& live);
  std::string Describe(const vm::LocalSet& live, State& values) const;
  const State& StateAtCall();

  // instructions.cc: the operand stack, arithmetic and jumps.
  void Execute(const Instruction& instruction);
  void ExecuteArithmetic(const Instruction& instruction);
  void ExecuteIf(const Instruction& instruction);
  void ExecuteSwitch(const Instruction& instruction);
  void StoreElement(vm::Kind kind);
  void Push(Node* value);
  Node* Pop(vm::Kind kind);
  Node* PopInt() { return Pop(vm::Kind::kInt); }
  Node* PopRef() { return Pop(vm::Kind::kRef); }

  // objects.cc: instructions that use the constant pool, other than calls.
  const void* TargetAt(uint32_t bci);
  bool TrapIfUnresolved(const Instruction& instruction);
  Node* Resolve(uint32_t bci);
  Node* WithClassUnlessNull(Node* object, const std::function<Node*(Node*)>& use);
  Node* Cast(Node* object);
  void LoadConstant(uint16_t index);
  void AccessField(const Instruction& instruction);
  void CheckForFinalizer(Node* object);
  void NewMultiArray(int dimensions);

  // calls.cc. Each returns null for a void call, or one that cannot return.
  void Invoke(const Instruction& instruction);
  Node* InvokeVirtual(vm::Method& declared, Values arguments);
  std::optional<Node*> InvokeIfBound(vm::Method& declared, Values arguments);
  Node* InvokeByClass(vm::Method& declared, Values arguments, std::span<const Receiver> seen);
  vm::Method* WorthGuarding(vm::Class& receiver, vm::Method& declared) const;
  Node* InvokeWithShortcut(vm::Method& callee, const Shortcut& shortcut, Values arguments);
  Node* InvokeDirect(vm::Method& callee, Values arguments);
  // Builds both sides of a branch, and merges their results.
  Node* Choose(Condition condition, Node* a, Node* b, float share,
               const std::function<Node*()>& if_true, const std::function<Node*()>& if_false);

  // method_handles.cc.
  bool IsHandleBasic(const Instruction& instruction) const;
  Node* AssumeCallSiteTarget(Node* object, Node* load);
  Node* InvokeLinked(std::vector<Node*> arguments, vm::Kind result);
  Node* InvokeHandleBasic(std::string_view name, Values arguments, vm::Kind result);

  // inlining.cc.
  bool ShouldInline(vm::Method& callee) const;
  Node* FoldCallerClass(const vm::Method& callee);
  Node* Inline(vm::Method& callee, Values arguments);

  Compilation& compilation_;
  JavaBuilder& b_;
  vm::Method& method_;  // For a stand-in, the method that it stands in for.
  vm::MethodProfile& profile_;
  Parser* caller_;
  const vm::EntryPoint* entry_point_;  // Null unless it is a stand-in.
  const vm::Code& code_;
  const vm::ConstantPool& pool_;
  const Flow flow_;
  std::vector<Label> labels_;  // By flow block.
  State state_;
  const FlowBlock* block_ = nullptr;
  uint32_t bci_ = 0;
  std::optional<uint32_t> position_;    // Of bci_, once it has one.
  std::optional<State> state_at_call_;  // Likewise.
  State call_operands_;                 // Of the call at bci_, as they were on the stack.
  uint32_t handler_ = Flow::kUnwindBlock;
  Node* locked_ = nullptr;  // What a synchronized method holds.
  bool forced_ = false;     // It is inlined because the JDK or the VM says so.
  Block* exit_ = nullptr;
  std::vector<Node*> results_;
  float frequency_;  // Of the code being parsed: see Block::frequency.
  float scale_;      // The frequency that one count in this method's profile stands for.
};

}  // namespace kelpie::jit
