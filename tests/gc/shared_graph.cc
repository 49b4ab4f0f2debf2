#include "tests/gc/shared_graph.h"

#include <fmt/core.h>

#include <mutex>
#include <random>
#include <vector>

namespace kelpie::gc::testing {
namespace {

using B = MockBinding;
using Op = Access::Op;

// An immortal table refers to this many *cells*, which are nodes. A cell's data is a count, its
// left is a stack, and its right is a mailbox. Each node on a stack has a number, and a *payload*:
// a node with the same number that refers back to it.
constexpr size_t kCells = 24;

// What the roots of a thread are for.
enum Root : uint8_t { kCell, kNode, kPayload, kSeen };

class SharedGraph {
 public:
  explicit SharedGraph(MockThread& t) : table_(t.New(B::Array(), kCells, Placement::kImmortal)) {
    for (size_t i = 0; i < kCells; ++i) {
      const Ref cell = t.New(B::Node());
      t.Store(table_, B::Element(i), cell);
    }
  }

  void Step(MockThread& t, std::mt19937_64& random) {
    t.roots[kCell] = t.Load(table_, B::Element(random() % kCells));
    // A thread must cope with the cell having moved since.
    t.Poll();
    switch (random() % 8) {
      case 0:
      case 1: return Count(t);
      case 2:
      case 3: return Push(t);
      case 4:
      case 5:
      case 6: return Pop(t);
      default: return Post(t);
    }
  }

  std::string Finish(MockThread& t) {
    uint64_t counted = 0;
    for (size_t i = 0; i < kCells; ++i) {
      t.roots[kCell] = t.Load(table_, B::Element(i));
      counted += t.Data(t.roots[kCell]);
      while (t.Load(t.roots[kCell], B::kLeft) && fault_.empty()) Pop(t);
      Consume(t, t.Load(t.roots[kCell], B::kRight));
    }
    if (counted != counts_.load())
      Fail(fmt::format("{} of {} counts are left", counted, counts_.load()));
    if (balance_.load() != 0) Fail("a node has been lost, or taken twice");
    return fault_;
  }

 private:
  // So that two faults are unlikely to cancel.
  static uint64_t Weight(uint64_t number) { return number * number * 0x9E37'79B9'7F4A'7C15; }

  void Count(MockThread& t) {
    for (uint64_t seen = 0;; t.Poll()) {
      seen = t.Atomic(t.roots[kCell], B::kData, Op::kLoad);
      t.Poll();
      if (t.Atomic(t.roots[kCell], B::kData, Op::kCompareExchange, seen + 1, seen) == seen) break;
    }
    ++counts_;
  }

  void MakeNode(MockThread& t) {
    const uint64_t number = ++made_;
    t.roots[kNode] = t.New(B::Node());
    t.roots[kPayload] =
        t.New(B::Node(), 0, number % 16 == 0 ? Placement::kNonMoving : Placement::kOrdinary);
    t.SetData(t.roots[kNode], number);
    t.SetData(t.roots[kPayload], number);
    t.Store(t.roots[kNode], B::kRight, t.roots[kPayload]);
    if (number % 2 == 0) t.Store(t.roots[kPayload], B::kLeft, t.roots[kNode]);
    balance_ += Weight(number);
  }

  // No node is pushed twice, so a top that is the same has not changed.
  static bool SwapTop(MockThread& t, Ref value) {
    const Ref found(t.Atomic(t.roots[kCell], B::kLeft, Op::kCompareExchange, value.address(),
                             t.roots[kSeen].address()));
    return t.Same(found, t.roots[kSeen]);
  }

  void Push(MockThread& t) {
    MakeNode(t);
    do {
      t.roots[kSeen] = Ref(t.Atomic(t.roots[kCell], B::kLeft, Op::kLoad));
      t.Store(t.roots[kNode], B::kLeft, t.roots[kSeen]);
      t.Poll();
    } while (!SwapTop(t, t.roots[kNode]));
  }

  void Pop(MockThread& t) {
    do {
      t.roots[kSeen] = Ref(t.Atomic(t.roots[kCell], B::kLeft, Op::kLoad));
      if (!t.roots[kSeen]) return;
      t.Poll();
    } while (!SwapTop(t, t.Load(t.roots[kSeen], B::kLeft)));
    Consume(t, t.roots[kSeen]);
  }

  void Post(MockThread& t) {
    MakeNode(t);
    Consume(t, Ref(t.Atomic(t.roots[kCell], B::kRight, Op::kExchange, t.roots[kNode].address())));
  }

  void Consume(MockThread& t, Ref node) {
    if (!node) return;
    const uint64_t number = t.Data(node);
    const Ref payload = t.Load(node, B::kRight);
    if (!payload || t.Data(payload) != number ||
        !t.Same(t.Load(payload, B::kLeft), number % 2 == 0 ? node : Ref()))
      Fail(fmt::format("node {} is damaged", number));
    balance_ -= Weight(number);
  }

  void Fail(std::string fault) {
    const std::scoped_lock guard(lock_);
    if (fault_.empty()) fault_ = std::move(fault);
  }

  const Ref table_;
  std::atomic<uint64_t> counts_ = 0;
  std::atomic<uint64_t> made_ = 0;
  std::atomic<uint64_t> balance_ = 0;
  std::mutex lock_;
  std::string fault_;
};

}  // namespace

std::string ExerciseSharedGraph(MockRuntime& runtime, unsigned threads, uint64_t seed, int steps) {
  MockThread first(runtime.heap, runtime.NewMutator());
  SharedGraph graph(first);
  first.Blocked([&] {
    runtime.RunThreads(threads, [&](MockThread& t, unsigned index) {
      std::mt19937_64 random(seed * threads + index);
      for (int step = 0; step < steps; ++step) graph.Step(t, random);
    });
  });
  return graph.Finish(first);
}

}  // namespace kelpie::gc::testing
