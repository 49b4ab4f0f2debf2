// The smallest runtime that the toolkit can serve: three shapes, and threads whose stack is a
// vector.
#pragma once

#include <atomic>
#include <functional>
#include <vector>

#include "gc/heap.h"

namespace kelpie::gc::testing {

class MockBinding final : public Binding {
 public:
  // A node has a word of data and then two references.
  static constexpr size_t kData = 8;
  static constexpr size_t kLeft = 16;
  static constexpr size_t kRight = 24;
  static constexpr size_t kReferent = 16;
  static constexpr size_t kElements = 16;

  static const Shape& Node();
  static const Shape& Array();  // Of references.
  static const Shape& Reference(Strength strength);

  void EnqueueCleared(std::span<const Ref> references) override { cleared += references.size(); }
  bool IsShape(Address address) const override;
  std::string TypeName(const Shape& shape) const override {
    return shape.is_array() ? "array" : "node";
  }
  std::string FieldName(const Shape& /*shape*/, size_t offset) const override {
    return "offset " + std::to_string(offset);
  }

  std::atomic<size_t> cleared = 0;
};

// Runs on the calling thread of the host from construction to destruction.
class MockThread final : public Thread {
 public:
  static constexpr size_t kRoots = 16;

  MockThread(Heap& heap, Mutator& mutator);
  MockThread(const MockThread&) = delete;
  MockThread& operator=(const MockThread&) = delete;
  ~MockThread() override;

  void VisitRoots(const RootVisitor& visit) override;
  void Park() override;
  void Unpark() override;
  std::string name() const override { return "mock"; }

  void Poll();
  Ref New(const Shape& shape, uint32_t length = 0, Placement placement = Placement::kConcurrent);

  // Through the plan's barriers.
  Ref Load(Ref object, size_t offset);
  void Store(Ref object, size_t offset, Ref value);
  uint64_t Data(Ref node);
  void SetData(Ref node, uint64_t data);
  Ref Referent(Ref reference);

  // Runs `body` with the thread suspended.
  void Blocked(const std::function<void()>& body);

  std::vector<Ref> roots = std::vector<Ref>(kRoots);

 private:
  Heap& heap_;
  std::atomic<bool> unparked_ = false;
  Event event_;
};

// A heap, with mutators that outlive it.
class MockRuntime {
 public:
  explicit MockRuntime(HeapOptions options) : heap(binding, std::move(options)) {}

  Mutator& NewMutator();

  // Runs `body(thread, index)` on each of `count` threads at once, and waits for them.
  void RunThreads(unsigned count, const std::function<void(MockThread&, unsigned)>& body);

 private:
  std::vector<std::unique_ptr<Mutator>> mutators_;

 public:
  MockBinding binding;
  Heap heap;
};

}  // namespace kelpie::gc::testing
