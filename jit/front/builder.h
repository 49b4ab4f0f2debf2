// Appends nodes to a graph, folding constants as it goes.
#pragma once

#include <array>
#include <initializer_list>
#include <optional>

#include "jit/ir.h"

namespace kelpie::jit {

// Whoever is producing nodes, which knows where in the program they are.
class Source {
 public:
  virtual ~Source() = default;

  virtual uint32_t CurrentPosition() = 0;

  // Whether an exception thrown here needs any code in this frame.
  virtual bool Catches() const = 0;

  // Ends the current block by throwing a non-null `exception`.
  virtual void Throw(Node* exception) = 0;
};

struct Location {
  Node* base;
  int32_t displacement = 0;
  Node* index = nullptr;  // An int that is not negative, or a long.
  uint8_t scale = 1;
};

class Builder {
 public:
  explicit Builder(Graph& graph) : graph_(graph) {}

  Graph& graph() const { return graph_; }
  Source* source = nullptr;

  // ---- Control. After a terminator there is no current block until Start(). ----

  Block* current() const { return current_; }

  // Leaves no current block if nothing leads to `block`. Unless `may_gain_predecessors`, it may
  // continue the last block instead.
  void Start(Block* block, bool may_gain_predecessors = false);
  void Jump(Block* target);
  Node* Branch(Condition condition, Node* a, Node* b, Block* if_true, Block* if_false);
  void Switch(Node* key, std::span<SwitchCase> cases, std::span<Block* const> successors);
  void Return(Node* value);  // Null for void.
  void Unreachable(bool cold = true);

  // For a pass over a finished graph: what is appended from now on goes just before `next`.
  void InsertBefore(const Node& next);

  // The outcome of a comparison, if it is known already.
  static std::optional<bool> Decide(Condition condition, const Node* a, const Node* b);

  // Turns a test of a kCompare of integers into a test of what it compares.
  static void Unwrap(Node*& a, Node*& b);

  // In the current block, with a value for each of its predecessors so far.
  Node* Phi(std::span<Node* const> values);

  // The same, but gives the value itself if there is only one.
  Node* Merge(std::span<Node* const> values);

  // ---- Values. ----

  Node* Constant(Type type, int64_t bits);
  Node* Int(int32_t value) { return Constant(Type::kInt, value); }
  Node* Long(int64_t value) { return Constant(Type::kLong, value); }
  Node* Pointer(const void* address) { return Long(static_cast<int64_t>(gc::AddressOf(address))); }
  Node* Immortal(gc::Ref object) {
    return Constant(Type::kRef, static_cast<int64_t>(object.address()));
  }
  Node* Null() { return Immortal({}); }
  // Null for null.
  Node* Known(KnownObject* object);
  // `object`, at a point where all that is known is that it is not null, and perhaps its class.
  Node* Narrowed(Node* object, vm::Class* exact_class);
  Node* Context() { return graph_.NewNode(Op::kContext, Type::kLong, {}); }

  Node* Binary(Op op, Node* a, Node* b);
  Node* Convert(Node* value, vm::Kind to);

  Node* Load(vm::Kind kind, Location location, Memory memory, bool is_volatile = false);
  Node* Store(vm::Kind kind, Location location, Node* value, Memory memory,
              bool is_volatile = false);
  Node* CompareExchange(vm::Kind kind, Location location, Node* expected, Node* value,
                        Memory memory);

  // Calls `helper` if the condition holds. Returns null if it cannot hold.
  Node* Check(Condition condition, Node* a, Node* b, Helper helper,
              std::initializer_list<Node*> arguments = {});
  Node* CallHelper(Helper helper, Type type, std::initializer_list<Node*> arguments);
  void Poll(Helper helper, bool may_throw = false);

  // For nodes that need none of the above.
  Node* Make(Op op, Type type, std::initializer_list<Node*> inputs) {
    return graph_.NewNode(op, type, {inputs.begin(), inputs.size()});
  }
  Node* Append(Node* node);
  Node* Append(Op op, Type type, std::initializer_list<Node*> inputs) {
    return Append(Make(op, type, inputs));
  }

  // Appends a safepoint that may throw, giving it a landing pad if it needs one.
  Node* AppendThrowing(Node* node);

 private:
  void Terminate(Node* terminator, std::span<Block* const> successors);
  Node* Access(Op op, vm::Kind kind, Location location, Memory memory,
               std::initializer_list<Node*> values);
  Node* Simplify(Op op, Node* a, Node* b);
  Node* DivideByConstant(Node* dividend, int64_t divisor);

  Graph& graph_;
  Block* current_ = nullptr;
  ptrdiff_t nodes_after_ = 0;  // How many of its nodes stay after those that are appended.
  std::array<Node*, static_cast<size_t>(Type::kRef) + 1> zeros_{};
};

}  // namespace kelpie::jit
