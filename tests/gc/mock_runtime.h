// The smallest runtime that the toolkit can serve: a few shapes, and threads whose stack is an
// array.
#pragma once

#include <atomic>
#include <functional>
#include <vector>

#include "gc/heap/heap.h"

namespace kelpie::gc::testing {

class MockBinding final : public Binding {
 public:
  // After room for two header words, a node has a word of data and then two references.
  static constexpr size_t kData = 16;
  static constexpr size_t kLeft = 24;
  static constexpr size_t kRight = 32;
  static constexpr size_t kReferent = 24;
  static constexpr size_t kElements = 24;

  // For the heap that there is now. A node's references are eight bytes apart at either width.
  static size_t ReferenceSize() { return narrowing.size != 0 ? kNarrowSize : kWordSize; }
  static size_t Element(size_t index) { return kElements + index * ReferenceSize(); }

  static const Shape& Node();
  static const Shape& Array();  // Of references.
  static const Shape& Reference(Strength strength);
  static const Shape& LateReference(Stage stage);  // Strong to a trace that knows no stages.
  // A node's shape, for one test.
  static const Shape& KeptBy(Ref keeper);

  void Enqueue(std::span<const Ref> references, const Writer& /*write*/) override {
    cleared += references.size();
  }
  bool IsShape(Address address) const override;
  std::string TypeName(const Shape& shape) const override {
    return shape.is_array() ? "array" : "node";
  }
  std::string FieldName(const Shape& /*shape*/, size_t offset) const override {
    return "offset " + std::to_string(offset);
  }

  std::atomic<size_t> cleared = 0;
  std::function<void()> on_shape_check = [] {};  // Only the verifier checks shapes.
};

// Runs on the calling thread of the host from construction to destruction.
class MockThread final : public Thread {
 public:
  static constexpr size_t kRoots = 16;
  static constexpr size_t kMaxDepth = 200;

  MockThread(Heap& heap, Mutator& mutator);
  MockThread(const MockThread&) = delete;
  MockThread& operator=(const MockThread&) = delete;
  ~MockThread() override;

  StackPlace VisitFrames(StackPlace from, Address end, unsigned count,
                         const RootVisitor& visit) override;
  void SetWatermark(StackPlace place) override { watermark_ = place.frame; }
  void Park() override;
  void Unpark() override;
  std::string name() const override { return "mock"; }

  void Poll();
  // Pushes a frame that holds one reference, and pops one.
  void Call(Ref saved) { frames_.at(depth_++) = saved; }
  Ref Return();
  Ref New(const Shape& shape, uint32_t length = 0, Placement placement = Placement::kConcurrent);

  // Through the plan's barriers.
  Ref Load(Ref object, size_t offset);
  void Store(Ref object, size_t offset, Ref value);
  uint64_t Data(Ref node);
  void SetData(Ref node, uint64_t data);
  Ref Referent(Ref reference);
  bool Same(Ref a, Ref b);
  // A volatile load, exchange or compare-and-exchange, of a node's data or of a reference.
  uint64_t Atomic(Ref node, size_t offset, Access::Op op, uint64_t value = 0,
                  uint64_t expected = 0);

  // Runs `body` with the thread suspended.
  void Blocked(const std::function<void()>& body);

  std::vector<Ref> roots = std::vector<Ref>(kRoots);

 private:
  Heap& heap_;
  std::array<Ref, kMaxDepth> frames_;  // The place above frames_[n] is n + 1.
  size_t depth_ = 0;
  Address watermark_ = StackPlace::kBottom;
  std::atomic<bool> unparked_ = false;
  Event event_;
};

// Puts a new node at the head of the list in root 0. Returns false if there is no room.
bool Push(MockThread& t, uint64_t data, Placement placement = Placement::kConcurrent);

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
