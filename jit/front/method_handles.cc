// Parser: calls through java.lang.invoke. With a constant handle, they become direct calls.

#include <array>

#include "jit/front/parser.h"

namespace kelpie::jit {
namespace {

using vm::Kind;

// Times that a method may be compiled again because a call site has been given a new target.
constexpr uint32_t kMostRetargetings = 4;

}  // namespace

// The five methods from which java.lang.invoke builds all the rest.
bool Parser::IsHandleBasic(const Instruction& instruction) const {
  using Code = Instruction::Op;
  if (!IsOneOf(instruction.op, Code::kInvokeVirtual, Code::kInvokeSpecial, Code::kInvokeStatic))
    return false;
  if (!method_.holder->trusted) return false;
  const vm::MemberRef member = pool_.Member(instruction.index);
  return (member.name == "invokeBasic" || member.name.starts_with("linkTo")) &&
         pool_.ClassName(member.class_index) == "java/lang/invoke/MethodHandle";
}

// The target of a known CallSite can change, but seldom does.
Node* Parser::AssumeCallSiteTarget(Node* object, Node* load) {
  const vm::Field& field = *load->field;
  if (field.name() != "target" || field.holder->name != "java/lang/invoke/CallSite") return load;
  // MutableCallSite.syncAll() promises that every thread will see the new target, even one that
  // never synchronises. So this is not a plain access, which could be moved out of a loop.
  load->field = nullptr;
  uint32_t& changes = vm::MethodProfile::Of(compilation_.root).changed_call_sites;
  if (object->op != Op::kKnown || changes >= kMostRetargetings || !CanTrap()) return load;
  Node* target = b_.Peek(object->As<KnownObject>(), field.offset, Kind::kRef);
  Condition differs = Condition::kNotEqual;
  Node* expected = target;
  b_.ApplyCompareBarrier(differs, load, expected);
  TrapIf(differs, load, expected, changes, std::array{object});
  return target;
}

Node* Parser::InvokeLinked(std::vector<Node*> arguments, Kind result) {
  Node* site = Resolve(bci_);
  const vm::CallSite* known = site->is_constant() ? &site->As<vm::CallSite>() : nullptr;
  if (known == nullptr || known->target->signature.size() > arguments.size()) {
    Node* cell = b_.Binary(Op::kAdd, site, b_.Long(offsetof(vm::CallSite, appendix)));
    arguments.push_back(b_.LoadConstant(Kind::kRef, cell));
  }
  if (known != nullptr) return InvokeDirect(*known->target, arguments);
  return b_.Call(Dispatch::kDirect, b_.Metadata(Kind::kLong, site, offsetof(vm::CallSite, target)),
                 arguments, result);
}

Node* Parser::InvokeHandleBasic(std::string_view name, Values arguments, Kind result) {
  const MethodHandleLayout layout = b_.target().runtime->method_handle_layout();
  // A handle's form can be replaced, but only by one that does the same.
  const auto field = [&](Node* object, uint32_t offset, Kind kind = Kind::kRef) {
    if (object->op == Op::kKnown) {
      Node* value = b_.Peek(object->As<KnownObject>(), offset, kind);
      if (!value->IsConstant(0)) return value;
    }
    b_.NullCheck(object);
    return b_.Load(kind, {object, static_cast<int32_t>(offset)}, Memory::kField);
  };
  Node* member = arguments.back();
  if (name == "invokeBasic") {
    member = field(field(arguments[0], layout.form), layout.vmentry);
  } else {
    arguments = arguments.first(arguments.size() - 1);
    if (name != "linkToStatic") b_.NullCheck(arguments[0]);
  }
  const bool is_virtual = name == "linkToVirtual" || name == "linkToInterface";
  Node* method = field(field(member, layout.method), layout.target, Kind::kLong);
  if (method->is_constant()) {
    auto& callee = method->As<vm::Method>();
    b_.KeepLoaded(*callee.holder);
    if (!is_virtual) return InvokeDirect(callee, arguments);
    if (const std::optional<Node*> made = InvokeIfBound(callee, arguments)) return *made;
  }
  return b_.Call(is_virtual ? Dispatch::kVirtual : Dispatch::kDirect, method, arguments, result);
}

}  // namespace kelpie::jit
