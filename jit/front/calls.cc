// Parser: calls, and how to find out which method each one runs.

#include <algorithm>

#include "jit/front/intrinsics.h"
#include "jit/front/parser.h"
#include "vm/model/lookup.h"

namespace kelpie::jit {
namespace {

using vm::Kind;
using Code = vm::Instruction::Op;

// Among many classes of receiver, one is worth a test of its own if it has this share of the calls.
constexpr float kLeastShare = 0.3;

}  // namespace

void Parser::Invoke(const Instruction& instruction) {
  const Code op = instruction.op;
  const vm::MemberRef member = pool_.Member(instruction.index);
  const bool has_receiver = op != Code::kInvokeStatic && op != Code::kInvokeDynamic;
  const vm::Signature signature(member.descriptor, has_receiver);
  call_operands_.resize(signature.size());
  for (size_t i = signature.size(); i-- > 0;) call_operands_[i] = Pop(signature[i]);
  const Values arguments = call_operands_;

  Node* result = nullptr;
  if (op == Code::kInvokeDynamic ||
      (op == Code::kInvokeVirtual &&
       vm::IsLinkedByProgram(pool_.ClassName(member.class_index), member.name))) {
    if (has_receiver) b_.NullCheck(arguments[0]);
    result = InvokeLinked(call_operands_, signature.result);
  } else if (IsHandleBasic(instruction)) {
    result = InvokeHandleBasic(member.name, arguments, signature.result);
  } else {
    Node* method = Resolve(bci_);
    if (has_receiver) b_.NullCheck(arguments[0]);
    const bool is_virtual = op == Code::kInvokeVirtual || op == Code::kInvokeInterface;
    if (method->is_constant()) {
      auto& callee = method->As<vm::Method>();
      result = is_virtual ? InvokeVirtual(callee, arguments) : InvokeDirect(callee, arguments);
    } else {
      if (is_virtual) RecordClass(arguments[0]);
      result = b_.Call(is_virtual ? Dispatch::kVirtual : Dispatch::kDirect, method, arguments,
                       signature.result);
    }
  }
  // A method handle may drop its method's result.
  if (result != nullptr && signature.result != Kind::kVoid) Push(result);
}

Node* Parser::Choose(Condition condition, Node* a, Node* b, float share,
                     const std::function<Node*()>& if_true,
                     const std::function<Node*()>& if_false) {
  Block* yes = b_.graph().NewBlock();
  Block* no = b_.graph().NewBlock();
  Block* done = b_.graph().NewBlock();
  const float whole = done->frequency = frequency_;
  b_.Branch(condition, a, b, yes, no);
  std::vector<Node*> results;
  const auto build = [&](Block* block, float part, const std::function<Node*()>& way) {
    block->frequency = frequency_ = whole * part;
    block->cold = part == 0;
    b_.Start(block);
    Node* result = way();
    if (b_.current() == nullptr) return;
    if (result != nullptr) results.push_back(result);
    b_.Jump(done);
  };
  build(yes, share, if_true);
  build(no, 1 - share, if_false);
  frequency_ = whole;
  b_.Start(done);
  return results.empty() ? nullptr : b_.Merge(results);
}

// Makes the call if there is only one method that it can run, so far.
std::optional<Node*> Parser::InvokeIfBound(vm::Method& declared, Values arguments) {
  if (IsStaticallyBound(declared)) return InvokeDirect(declared, arguments);
  if (vm::Class* receiver = arguments[0]->exact_class) {
    if (vm::Method* selected = TrySelect(*receiver, declared))
      return InvokeDirect(*selected, arguments);
  }
  if (!compilation_.optimise || declared.vtable_index < 0 || declared.overridden.load() ||
      !ShouldInline(declared)) {
    return std::nullopt;
  }
  // The answer cannot change for a receiver that exists already, so that is an input too.
  Node* overridden = b_.Metadata(Kind::kBoolean, b_.Pointer(&declared.overridden), 0);
  b_.graph().AppendInputs(*overridden, arguments.first(1));
  if (CanTrap()) {
    TrapIf(Condition::kNotEqual, overridden, b_.Int(0), profile_.other_traps, call_operands_);
    return InvokeDirect(declared, arguments);
  }
  return Choose(
      Condition::kEqual, overridden, b_.Int(0), 1,
      [&] { return InvokeDirect(declared, arguments); },
      [&] { return InvokeByClass(declared, arguments, {}); });
}

Node* Parser::InvokeVirtual(vm::Method& declared, Values arguments) {
  if (const std::optional<Node*> result = InvokeIfBound(declared, arguments)) return *result;
  RecordClass(arguments[0]);
  if (!compilation_.optimise) return InvokeByClass(declared, arguments, {});
  const std::vector<Receiver> seen = ReceiversSeen();
  const bool has_run = std::ranges::any_of(seen, &Receiver::count);
  if (!has_run && TrapIfFirstVisit(profile_.other_traps, call_operands_)) return nullptr;
  if (seen.size() == 1 && seen[0].klass != nullptr && WorthGuarding(*seen[0].klass, declared)) {
    call_operands_[0] = AssumeClass(arguments[0], call_operands_);
    if (const std::optional<Node*> result = InvokeIfBound(declared, arguments)) return *result;
  }
  return InvokeByClass(declared, arguments, seen);
}

// Null unless knowing which method runs would save more than the dispatch.
vm::Method* Parser::WorthGuarding(vm::Class& receiver, vm::Method& declared) const {
  vm::Method* selected = TrySelect(receiver, declared);
  return selected != nullptr && (IsIntrinsic(*selected) || ShouldInline(*selected) ||
                                 b_.target().runtime->ShortcutFor(*selected) != nullptr)
             ? selected
             : nullptr;
}

// Tests for each class in turn. If the last is all that is left, any other traps.
Node* Parser::InvokeByClass(vm::Method& declared, Values arguments,
                            std::span<const Receiver> seen) {
  const auto dispatch = [&] {
    return b_.Call(Dispatch::kVirtual, b_.Pointer(&declared), arguments, declared.signature.result);
  };
  if (seen.empty() || seen[0].klass == nullptr) return dispatch();
  float total = 1;
  for (const Receiver receiver : seen) total += static_cast<float>(receiver.count);
  const float share = static_cast<float>(seen[0].count + 1) / total;
  vm::Class& klass = *seen[0].klass;
  vm::Method* selected = share >= kLeastShare ? WorthGuarding(klass, declared) : nullptr;
  if (selected == nullptr) return dispatch();

  State narrowed(arguments.begin(), arguments.end());
  narrowed[0] = b_.Narrowed(arguments[0], &klass);
  if (seen.size() == 1 && CanTrap()) {
    TrapIf(Condition::kNotEqual, b_.ClassOf(arguments[0]), b_.Pointer(&klass), profile_.other_traps,
           call_operands_);
    return InvokeDirect(*selected, narrowed);
  }
  return Choose(
      Condition::kEqual, b_.ClassOf(arguments[0]), b_.Pointer(&klass), share,
      [&] { return InvokeDirect(*selected, narrowed); },
      [&] { return InvokeByClass(declared, arguments, seen.subspan(1)); });
}

Node* Parser::InvokeWithShortcut(vm::Method& callee, const Shortcut& shortcut, Values arguments) {
  const Kind result = callee.signature.result;
  const auto [given, declined] = b_.CallShortcut(shortcut, arguments, result);
  // One that allocates declines whenever a buffer is full.
  if (result != Kind::kRef && profile_.declined_shortcuts == 0 && CanTrap()) {
    TrapIf(Condition::kEqual, given, declined, profile_.declined_shortcuts, call_operands_);
    return b_.ShortcutResult(given, result);
  }
  Node* merged = Choose(
      Condition::kNotEqual, given, declined, 1,
      [&, taken = given] { return b_.ShortcutResult(taken, result); },
      [&] { return b_.Call(Dispatch::kDirect, b_.Pointer(&callee), arguments, result); });
  if (result == Kind::kRef) merged->non_null = true;
  return merged;
}

Node* Parser::InvokeDirect(vm::Method& callee, Values arguments) {
  const Kind result = callee.signature.result;
  Runtime& runtime = *b_.target().runtime;
  if (IsIntrinsic(callee)) return BuildIntrinsic(b_, callee, arguments);
  if (const gc::Address leaf = runtime.LeafFor(callee)) return b_.CallLeaf(leaf, arguments, result);
  if (compilation_.optimise) {
    if (Node* caller = FoldCallerClass(callee)) return caller;
    if (Node* folded = FoldCall(b_, callee, arguments)) return folded;
    if (const Shortcut* shortcut = runtime.ShortcutFor(callee))
      return InvokeWithShortcut(callee, *shortcut, arguments);
  }
  if (ShouldInline(callee)) return Inline(callee, arguments);
  return b_.Call(Dispatch::kDirect, b_.Pointer(&callee), arguments, result);
}

}  // namespace kelpie::jit
