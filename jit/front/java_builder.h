// Java's operations on objects, in terms of the Builder's loads, stores and checks.
#pragma once

#include "jit/front/builder.h"

namespace kelpie::jit {

// Where these take a Class or a Method, it is a node: a constant, or the result of a kResolve.
class JavaBuilder : public Builder {
 public:
  JavaBuilder(Graph& graph, const Target& target) : Builder(graph), target_(target) {}

  const Target& target() const { return target_; }

  void NullCheck(Node* object);
  Node* ClassOf(Node* object);
  Node* MirrorOf(Node* klass);
  Node* LengthOf(Node* array);

  // These check the array and the index, and a reference against the array's type.
  Node* LoadElement(vm::Kind kind, Node* array, Node* index);
  void StoreElement(vm::Kind kind, Node* array, Node* index, Node* value);

  // The place that a vm::Cell names.
  Location CellAt(Node* cell);

  // An immutable field of the VM's metadata.
  Node* Metadata(vm::Kind kind, Node* base, size_t offset) {
    return Load(kind, {base, static_cast<int32_t>(offset)}, Memory::kImmutable);
  }

  // Ignores `length` unless the class is an array's.
  Node* New(Node* klass, Node* length);

  Node* InstanceOf(Node* object, Node* klass);
  void CastCheck(Node* object, Node* klass, Helper helper);

  // Rewrites a comparison of two references, if the plan has a barrier for that.
  void ApplyCompareBarrier(Condition& condition, Node*& a, Node*& b);

  void Lock(Node* object);
  void Unlock(Node* object);

  // Returns null for a void call.
  Node* Call(Dispatch dispatch, Node* method, std::span<Node* const> arguments, vm::Kind result);
  Node* CallLeaf(gc::Address function, std::span<Node* const> arguments, vm::Kind result);

  Node* Divide(Op op, Node* a, Node* b);

  // Adds one to a count in low memory, and returns the sum.
  Node* Count(int32_t* counter);

 private:
  Location Element(vm::Kind kind, Node* array, Node* index);
  void SwapStatus(Node* object, Node* from, Node* to, Helper otherwise);
  Node* LockWord();

  const Target& target_;
};

}  // namespace kelpie::jit
