// Java's operations on objects, in terms of the Builder's loads, stores and checks.
#pragma once

#include "jit/front/builder.h"

namespace kelpie::jit {

// Where these take a Class or a Method, it is a node: a constant, or the result of a kResolve.
class JavaBuilder : public Builder {
 public:
  // Quick code has no `constants`.
  JavaBuilder(Graph& graph, const Target& target, Constants* constants)
      : Builder(graph), target_(target), constants_(constants) {}

  const Target& target() const { return target_; }

  // Set while building code whose indexes need no check.
  bool trusts_indexes = false;

  // ---- known_objects.cc ----

  // Null unless the node is a constant or known object, in optimised code.
  KnownObject* KnownOf(const Node* node) const;
  // The class of which the node is the mirror, or null if that is not known.
  vm::Class* MirroredBy(const Node* node) const;
  // What a place in a known object holds now.
  Node* Peek(const KnownObject& object, size_t offset, vm::Kind kind);
  // These give null unless the value can never change. For a static field, `object` is ignored.
  Node* FoldField(Node* object, const vm::Field& field);
  Node* FoldElement(vm::Kind kind, Node* array, Node* index);
  // For a cell that is never written again.
  Node* LoadConstant(vm::Kind kind, Node* cell);
  // Keeps a class loaded for as long as the code is.
  void KeepLoaded(const vm::Class& klass);

  // ---- java_builder.cc ----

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

  void Lock(Node* object, bool for_method);
  void Unlock(Node* object, bool for_method);

  // Returns null for a void call.
  Node* Call(Dispatch dispatch, Node* method, std::span<Node* const> arguments, vm::Kind result);
  Node* CallLeaf(gc::Address function, std::span<Node* const> arguments, vm::Kind result,
                 Memory writes = Memory::kImmutable);
  // Gives its result, which for all but a reference is a long, and what that is if it declines.
  std::pair<Node*, Node*> CallShortcut(const Shortcut& shortcut, std::span<Node* const> arguments,
                                       vm::Kind result);
  // The method's result, from one that has not declined. Null for void.
  Node* ShortcutResult(Node* given, vm::Kind result);

  Node* Divide(Op op, Node* a, Node* b);

 private:
  Location Element(vm::Kind kind, Node* array, Node* index);
  void SwapStatus(Node* object, Node* from, Node* to, Helper otherwise, bool for_method);
  Node* LockWord();

  const Target& target_;
  Constants* constants_;
};

}  // namespace kelpie::jit
