// The compiler's intermediate form: a graph of basic blocks in static single assignment. Nodes stay
// in the block and the order in which they were made, so nothing needs scheduling.
#pragma once

#include <cstdint>
#include <memory_resource>
#include <span>
#include <vector>

#include "jit/abi.h"
#include "jit/code.h"

namespace kelpie::jit {

enum class Type : uint8_t { kVoid, kInt, kLong, kFloat, kDouble, kRef };

Type TypeOf(vm::Kind kind);
inline bool IsFloating(Type type) { return type == Type::kFloat || type == Type::kDouble; }

// vm::Comparison, and two unsigned ones. Between floats, all are false if either is NaN.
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

enum class Op : uint8_t {
  // In no block, and never given a register of their own.
  kConstant,  // `number` holds the bits; an int is sign-extended. A reference is null or immortal.
  kContext,

  // Pure.
  kAdd,
  kSubtract,
  kMultiply,
  kDivide,  // For integers, the divisor is not zero.
  kRemainder,
  kAnd,
  kOr,
  kXor,
  kShiftLeft,
  kShiftRight,
  kShiftRightUnsigned,
  kMin,
  kMax,
  kCompare,  // -1, 0 or 1; `number` if unordered.
  kNegate,
  kConvert,  // To `kind`.
  kReinterpret,
  kSquareRoot,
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
  kLeafCall,         // Of the C function at `number`.

  // Safepoints, which have a `position` and can have a landing pad.
  kPoll,
  kCheck,  // (a, b, arguments...): calls `helper` if the condition holds. kThrowIndex takes a, b.
  kCastCheck,  // (object, Class): calls `helper` unless the object is null or an instance.
  kHelperCall,
  kResolve,  // The target of the Link at `number`.
  kNew,      // (Class constant, length)
  kCall,     // (Method, arguments...)

  // Last in a block.
  kJump,
  kBranch,  // (a, b): to the first successor if the condition holds, else to the second.
  kSwitch,  // To the successor that `cases` gives, else to the first.
  kReturn,
  kUnreachable,
};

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
  bool IsConstant(int64_t wanted) const { return is_constant() && number == wanted; }
  bool is_call() const { return op == Op::kCall || op == Op::kLeafCall; }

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
  bool non_null = false;
  bool to_fresh_object = false;  // Of a store: see gc::Barrier::fresh_filter.
  uint32_t id = 0;
  uint32_t position = 0;  // Into Graph::positions.
  int64_t number = 0;
  std::span<Node*> inputs;
  std::span<SwitchCase> cases;
  vm::Class* exact_class = nullptr;  // If it is known.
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

  std::pmr::vector<Node*> phis;  // Each has an input for each predecessor.
  std::pmr::vector<Node*> nodes;
  std::pmr::vector<Block*> predecessors;
  std::pmr::vector<Block*> successors;
  uint32_t index = 0;  // In Graph::blocks.
  bool cold = false;   // Not expected to run.
};

class Graph {
 public:
  Block* NewBlock();

  // The node is in no block yet.
  Node* NewNode(Op op, Type type, std::span<Node* const> inputs);

  void AddInput(Node& node, Node* input);

  template <typename T>
  std::span<T> NewArray(size_t size) {
    return {std::pmr::polymorphic_allocator<T>(&memory_).allocate(size), size};
  }

  uint32_t node_count() const { return node_count_; }

  // The entry is first. Each other block comes after its predecessors, except along a back edge.
  std::vector<Block*> blocks;
  std::vector<Position> positions;

 private:
  std::pmr::monotonic_buffer_resource memory_{16 * gc::kKiB};
  uint32_t node_count_ = 0;
};

}  // namespace kelpie::jit
