// The compiler's intermediate form: a graph of basic blocks in static single assignment. Each node
// has its place in a block, so nothing needs scheduling.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory_resource>
#include <span>
#include <vector>

#include "jit/abi.h"
#include "jit/code.h"
#include "jit/constants.h"
#include "vm/classfile/one_of.h"

namespace kelpie::jit {

enum class Type : uint8_t { kVoid, kInt, kLong, kFloat, kDouble, kRef };

Type TypeOf(vm::Kind kind);
inline bool IsFloating(Type type) { return type == Type::kFloat || type == Type::kDouble; }

// vm::Comparison, and two unsigned ones. Between floats, all are false if either is NaN. The order
// matters: it is vm::Comparison's, each is paired with its opposite, and tables are indexed by it.
enum class Condition : uint8_t {
  kEqual,
  kNotEqual,
  kLess,
  kGreaterEqual,
  kGreater,
  kLessEqual,
  kBelow,
  kAboveEqual,
};

inline Condition Negate(Condition condition) {
  return static_cast<Condition>(static_cast<uint8_t>(condition) ^ 1);
}

// The order of the groups matters, but only to the predicates at the top of Node.
enum class Op : uint8_t {
  // In no block, and never given a register of their own.
  kConstant,  // `number` holds the bits; an int is sign-extended. A reference is null or immortal.
  kKnown,     // The KnownObject at `number`. It is loaded where it is needed.
  kRemoved,   // In a trap's state: the object that is `number` in Trap::objects.
  kContext,

  // Pure.
  kNarrowed,  // (object): the same, with more known about it. It only ever has a `replacement`.
  kSelect,    // (a, b, if_true, if_false), by the condition on a and b.
  kAdd,
  kSubtract,
  kMultiply,
  kMultiplyHigh,  // The upper half of the product of two longs.
  kDivide,        // For integers, the divisor is not zero.
  kRemainder,
  kAnd,
  kOr,
  kXor,
  kShiftLeft,
  kShiftRight,
  kShiftRightUnsigned,
  kRotateLeft,
  kMin,
  kMax,
  kCompare,  // -1, 0 or 1; `number` if unordered.
  kNegate,
  kConvert,  // To `kind`.
  kReinterpret,
  kSquareRoot,
  kReverseBytes,
  kPopCount,
  kLeadingZeros,
  kTrailingZeros,
  kInstanceOf,  // (object, Class)
  kSame,        // One if its inputs are equal, else zero. References go through the plan's barrier.

  // Removable if unused.
  kPhi,
  kParameter,
  kCatch,  // First in a landing pad.
  kLoad,   // (base, index): the `kind` at base + index * scale + number.

  kStore,            // (base, index, value)
  kCompareExchange,  // (base, index, value, expected) -> what was there
  kFence,            // Stops the optimiser; and if `is_volatile`, the processor too.
  kLeafCall,         // Of the C function at `number`. It may write `memory`, unless kImmutable.
  kVectorLoop,       // The one at `number`: see vector_loop.h.
  kRecordClass,      // (object): counts its class in the vm::Site at `number`.
  kLoopEntry,        // Does nothing, but has a trap for the checks that are moved out of a loop.

  // Safepoints, which have a `position` and can have a landing pad. If a check's helper is kTrap,
  // `number` is into Graph::traps, and the inputs after the first two are the trap's *state*.
  kPoll,
  kCheck,  // (a, b, arguments...): calls `helper` if the condition holds. kThrowIndex takes a, b.
  kCastCheck,  // (object, Class): calls `helper` unless the object is null or an instance.
  kHelperCall,
  kResolve,  // The target of the Link at `number`.
  kNew,      // (Class constant, length)
  kCall,     // (Method, arguments...)

  // Last in a block.
  kJump,
  // (a, b): to the first successor if the condition holds, else to the second. It counts which in
  // the vm::Site at `number`, unless that is zero.
  kBranch,
  kSwitch,  // To the successor that the span of SwitchCase at `number` gives, else to the first.
  kReturn,
  kUnreachable,
};

inline bool IsShift(Op op) {
  return IsOneOf(op, Op::kShiftLeft, Op::kShiftRight, Op::kShiftRightUnsigned, Op::kRotateLeft);
}

enum class Dispatch : uint8_t {
  kDirect,   // To the Method given.
  kVirtual,  // To the one that it selects in the first argument.
};

// What sort of memory an access is to, which decides its barrier.
enum class Memory : uint8_t {
  kField,
  kElement,
  kAnywhere,   // Through Unsafe: any field or element, or with a null base, outside the heap.
  kReferent,   // Of a reference object.
  kPeeked,     // The same, only to compare it at once. See gc::Access::Op::kPeek.
  kConstant,   // In the table of known objects. Never changes, but has a barrier.
  kImmutable,  // Never changes once it can be read, and has no barrier.
  kRaw,        // The VM's own data. Has no barrier, and is read afresh each time.
};

struct Block;

struct SwitchCase {
  int32_t key;
  uint32_t successor;
};

struct Node {
  bool is_constant() const { return op == Op::kConstant; }
  bool is_value() const { return op > Op::kContext && type != Type::kVoid; }
  bool is_pure() const { return op <= Op::kSame; }
  // Arithmetic, on two numbers.
  bool is_binary() const { return op >= Op::kAdd && op <= Op::kMax; }
  bool is_removable() const { return op <= Op::kLoad; }
  bool IsConstant(int64_t wanted) const { return is_constant() && number == wanted; }
  bool is_call() const { return op == Op::kCall || op == Op::kLeafCall; }
  bool has_trap() const { return helper == Helper::kTrap; }
  // The inputs that it computes with, and those that only its trap needs.
  std::span<Node*> operands() const { return has_trap() ? inputs.first(2) : inputs; }
  std::span<Node*> state() const { return inputs.subspan(operands().size()); }

  // Of a call.
  std::span<Node*> arguments() const { return inputs.subspan(op == Op::kCall ? 1 : 0); }

  // The metadata that a constant points to.
  template <typename T>
  T& As() const {
    return *gc::At<T>(number);
  }

  Op op;
  Type type;
  Condition condition = Condition::kEqual;
  Helper helper = Helper::kThrow;
  Dispatch dispatch = Dispatch::kDirect;
  Memory memory = Memory::kRaw;
  vm::Kind kind = vm::Kind::kVoid;
  uint8_t scale = 1;
  bool is_volatile = false;
  bool fenced = false;  // Of a store: it is volatile, and so a fence follows.
  bool non_null = false;
  bool to_fresh_object = false;  // Of a store: see gc::Barrier::fresh_filter.
  bool of_method_lock = false;   // It takes or releases the lock of a synchronized method.
  bool often_fails = false;      // Of an exchange: it is worth reading the place first.
  bool unpredictable = false;    // Of a branch: it often goes each way.
  uint32_t id = 0;
  uint32_t position = 0;  // Into Graph::positions.
  int64_t number = 0;
  std::span<Node*> inputs;
  vm::Class* exact_class = nullptr;  // If it is known.
  const vm::Field* field = nullptr;  // Of an access, likewise.
  Node* unboxed = nullptr;  // Of the result of Integer.valueOf() and its like: the argument.
  Block* block = nullptr;
  Node* replacement = nullptr;  // Set when the optimiser finds a node that stands for this one.
};

struct Block {
  explicit Block(std::pmr::memory_resource* memory)
      : phis(memory), nodes(memory), predecessors(memory), successors(memory) {}

  Node& terminator() const { return *nodes.back(); }

  // Where the node before the terminator goes if it throws, or null. Only a kJump follows such a
  // node.
  Block* landing_pad() const {
    return terminator().op == Op::kJump && successors.size() == 2 ? successors[1] : nullptr;
  }

  // The node that the landing pad is for, or null.
  Node* thrower() const { return landing_pad() != nullptr ? nodes.end()[-2] : nullptr; }

  // Which of its predecessors `from` is.
  size_t EdgeFrom(const Block& from) const {
    return std::ranges::find(predecessors, &from) - predecessors.begin();
  }

  std::pmr::vector<Node*> phis;  // Each has an input for each predecessor.
  std::pmr::vector<Node*> nodes;
  std::pmr::vector<Block*> predecessors;
  std::pmr::vector<Block*> successors;
  uint32_t index = 0;    // In Graph::blocks.
  bool cold = false;     // Not expected to run.
  float frequency = -1;  // How often it runs, against the others. Negative until it is started.
};

// The node that now stands for `node`.
inline Node* Resolved(Node* node) {
  while (node->replacement != nullptr) node = node->replacement;
  return node;
}

// Whether two resolved nodes are one value. Equal constants need not be one node.
inline bool SameValue(const Node* a, const Node* b) {
  return a == b ||
         (a->op == b->op && !a->is_value() && a->number == b->number && a->type == b->type);
}

class Graph {
 public:
  Block* NewBlock();

  // The node is in no block yet.
  Node* NewNode(Op op, Type type, std::span<Node* const> inputs);

  Node* Clone(const Node& node);

  void AddInput(Node& phi, Node* input);
  void AppendInputs(Node& node, std::span<Node* const> more);

  // Gives `check` a trap like that of `from`, in place of its own helper.
  void CopyTrap(const Node& from, Node& check);

  template <typename T>
  std::span<T> NewArray(size_t size) {
    return {std::pmr::polymorphic_allocator<T>(&memory_).allocate(size), size};
  }

  // Phis too.
  template <typename Visitor>
  void ForEachNode(Visitor visit) const {
    for (const Block* block : blocks) {
      for (Node* phi : block->phis) visit(*phi);
      for (Node* node : block->nodes) visit(*node);
    }
  }

  uint32_t node_count() const { return node_count_; }

  // The entry is first. Each other block comes after its predecessors, except along a back edge.
  std::vector<Block*> blocks;
  std::vector<Position> positions;
  std::vector<std::string> layouts = {""};  // See Position::layout.
  std::vector<Trap> traps;
  gc::Ref constants;               // See Constants::MakeTable().
  std::vector<KnownObject*> kept;  // For that table, although no node may refer to them.

 private:
  std::pmr::monotonic_buffer_resource memory_{16 * gc::kKiB};
  uint32_t node_count_ = 0;
};

}  // namespace kelpie::jit
