// Parser: calls, and which of them to inline.

#include <array>

#include "jit/front/intrinsics.h"
#include "jit/front/parser.h"
#include "jit/profile.h"
#include "vm/model/lookup.h"

namespace kelpie::jit {
namespace {

using vm::Kind;
using Code = vm::Instruction::Op;

// Sizes of bytecode. Accessors are inlined even in quick code, which saves compiling them.
constexpr size_t kTrivialSize = 8;
constexpr size_t kSmallSize = 40;
constexpr size_t kHotSize = 200;
constexpr size_t kTotalSize = 1600;
constexpr size_t kForcedTotalSize = 4000;
constexpr int kMaxDepth = 12;

// A callee is hot if it has had this share of the calls that get a method optimised.
constexpr int32_t kHotShare = 4;

bool HasRun(const vm::Method& method) {
  const vm::MethodProfile* profile = method.profile.load();
  return profile != nullptr && (profile->calls != 0 || profile->optimised);
}

}  // namespace

void Parser::Invoke(const Instruction& instruction) {
  const Code op = instruction.op;
  const vm::MemberRef member = pool_.Member(instruction.index);
  const std::string_view holder =
      op != Code::kInvokeDynamic ? pool_.ClassName(member.class_index) : "";
  const bool has_receiver = op != Code::kInvokeStatic && op != Code::kInvokeDynamic;
  const vm::Signature signature(member.descriptor, has_receiver);
  std::vector<Node*> arguments(signature.size());
  for (size_t i = arguments.size(); i-- > 0;) arguments[i] = Pop(signature[i]);

  std::optional<Node*> result;
  if (op == Code::kInvokeDynamic ||
      (op == Code::kInvokeVirtual && vm::IsLinkedByProgram(holder, member.name))) {
    if (has_receiver) b_.NullCheck(arguments[0]);
    result = InvokeLinked(arguments, signature.result);
  } else if (holder == "java/lang/invoke/MethodHandle" && method_.holder->trusted) {
    result = InvokeHandleBasics(member.name, arguments, signature.result);
  }
  if (!result) {
    Node* method = Resolve(bci_);
    if (has_receiver) b_.NullCheck(arguments[0]);
    const bool is_virtual = op == Code::kInvokeVirtual || op == Code::kInvokeInterface;
    if (!method->is_constant()) {
      result = b_.Call(is_virtual ? Dispatch::kVirtual : Dispatch::kDirect, method, arguments,
                       signature.result);
    } else {
      auto& callee = method->As<vm::Method>();
      result = is_virtual ? InvokeVirtual(callee, arguments) : InvokeDirect(callee, arguments);
    }
  }
  if (*result != nullptr) Push(*result);
}

Node* Parser::InvokeLinked(std::vector<Node*> arguments, Kind result) {
  Node* site = Resolve(bci_);
  const vm::CallSite* known = site->is_constant() ? &site->As<vm::CallSite>() : nullptr;
  if (known == nullptr || known->target->signature.size() > arguments.size()) {
    Node* cell = b_.Binary(Op::kAdd, site, b_.Long(offsetof(vm::CallSite, appendix)));
    arguments.push_back(b_.Load(Kind::kRef, b_.CellAt(cell), Memory::kField));
  }
  if (known != nullptr) return InvokeDirect(*known->target, arguments);
  return b_.Call(Dispatch::kDirect, b_.Metadata(Kind::kLong, site, offsetof(vm::CallSite, target)),
                 arguments, result);
}

// The five methods from which java.lang.invoke builds all the rest.
std::optional<Node*> Parser::InvokeHandleBasics(std::string_view name,
                                                std::span<Node* const> arguments, Kind result) {
  if (name != "invokeBasic" && !name.starts_with("linkTo")) return std::nullopt;
  const MethodHandleLayout layout = b_.target().runtime->method_handle_layout();
  const auto field = [&](Node* object, uint32_t offset, Kind kind = Kind::kRef) {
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
  return b_.Call(is_virtual ? Dispatch::kVirtual : Dispatch::kDirect,
                 field(field(member, layout.method), layout.target, Kind::kLong), arguments,
                 result);
}

Node* Parser::InvokeVirtual(vm::Method& declared, std::span<Node* const> arguments) {
  if (IsStaticallyBound(declared)) return InvokeDirect(declared, arguments);
  if (vm::Class* receiver = arguments[0]->exact_class) {
    if (vm::Method* selected = TrySelect(*receiver, declared))
      return InvokeDirect(*selected, arguments);
  }
  if (compilation_.optimise && declared.vtable_index >= 0 && !declared.overridden.load() &&
      ShouldInline(declared)) {
    return InvokeGuarded(declared, arguments);
  }
  return b_.Call(Dispatch::kVirtual, b_.Pointer(&declared), arguments, declared.signature.result);
}

// Inlines a method that nothing overrides so far, behind a test of whether that is still so.
Node* Parser::InvokeGuarded(vm::Method& declared, std::span<Node* const> arguments) {
  Block* inlined = b_.graph().NewBlock();
  Block* dispatched = b_.graph().NewBlock();
  Block* done = b_.graph().NewBlock();
  dispatched->cold = true;
  Node* overridden = b_.Load(Kind::kBoolean, {b_.Pointer(&declared.overridden)}, Memory::kRaw);
  b_.Branch(Condition::kNotEqual, overridden, b_.Int(0), dispatched, inlined);

  std::vector<Node*> results;
  const auto finish = [&](Node* result) {
    if (result != nullptr) results.push_back(result);
    if (b_.current() != nullptr) b_.Jump(done);
  };
  b_.Start(dispatched);
  finish(b_.Call(Dispatch::kVirtual, b_.Pointer(&declared), arguments, declared.signature.result));
  b_.Start(inlined);
  finish(InvokeDirect(declared, arguments));
  b_.Start(done);
  return results.empty() ? nullptr : b_.Merge(results);
}

Node* Parser::InvokeWithShortcut(vm::Method& callee, gc::Address shortcut,
                                 std::span<Node* const> arguments) {
  Block* declined = b_.graph().NewBlock();
  Block* done = b_.graph().NewBlock();
  declined->cold = true;
  std::vector<Node*> inputs = {b_.Context()};
  inputs.insert(inputs.end(), arguments.begin(), arguments.end());
  b_.Branch(Condition::kEqual, b_.CallLeaf(shortcut, inputs, Kind::kInt), b_.Int(0), declined,
            done);
  b_.Start(declined);
  b_.Call(Dispatch::kDirect, b_.Pointer(&callee), arguments, Kind::kVoid);
  b_.Jump(done);
  b_.Start(done);
  return nullptr;
}

Node* Parser::InvokeDirect(vm::Method& callee, std::span<Node* const> arguments) {
  const Kind result = callee.signature.result;
  if (IsIntrinsic(callee)) return BuildIntrinsic(b_, callee, arguments);
  if (const gc::Address leaf = b_.target().runtime->LeafFor(callee))
    return b_.CallLeaf(leaf, arguments, result);
  if (const gc::Address shortcut = b_.target().runtime->ShortcutFor(callee);
      shortcut != 0 && compilation_.optimise) {
    return InvokeWithShortcut(callee, shortcut, arguments);
  }
  if (ShouldInline(callee)) {
    compilation_.inlined_bytes += callee.code().bytes.size();
    return Parser(compilation_, callee, this).Parse(arguments);
  }
  if (compilation_.optimise && b_.target().hot_calls != 0 &&
      callee.entry.load() == b_.target().first_entry && callee.code().bytes.size() > kTrivialSize) {
    b_.current()->cold = true;
  }
  return b_.Call(Dispatch::kDirect, b_.Pointer(&callee), arguments, result);
}

bool Parser::ShouldInline(vm::Method& callee) const {
  const size_t size = callee.code().bytes.size();
  if (size == 0 || size > (compilation_.optimise ? kHotSize : kTrivialSize)) return false;
  // Linking verifies the code.
  if (callee.holder->state.load() == vm::Class::State::kLoaded) return false;
  if (b_.target().runtime->IsReplaced(callee)) return false;
  int depth = 0;
  int recursion = 0;
  for (const Parser* parser = this; parser != nullptr; parser = parser->caller_, ++depth) {
    if (&parser->method_ == &callee) ++recursion;
  }
  if (depth > kMaxDepth || recursion > (compilation_.optimise ? 1 : 0)) return false;
  if (compilation_.inlined_bytes > kForcedTotalSize) return false;
  if (size <= kTrivialSize) return true;

  const int32_t hot_calls = b_.target().hot_calls;
  if (b_.current()->cold || (hot_calls != 0 && !HasRun(callee))) return false;
  if (callee.holder->trusted) {
    if (callee.HasAnnotation("Ljdk/internal/vm/annotation/DontInline;")) return false;
    if (callee.HasAnnotation("Ljdk/internal/vm/annotation/ForceInline;")) return true;
  }
  if (compilation_.inlined_bytes > kTotalSize) return false;
  return size <= kSmallSize ||
         (hot_calls != 0 && callee.profile.load()->calls >= hot_calls / kHotShare);
}

}  // namespace kelpie::jit
