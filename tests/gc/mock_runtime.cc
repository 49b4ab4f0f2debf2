#include "tests/gc/mock_runtime.h"

#include <array>
#include <mutex>

namespace kelpie::gc::testing {
namespace {

// The verifier searches these for every object, so there is no lock, which is slow under TSan.
std::array<std::atomic<const Shape*>, 4096> shapes;
std::atomic<size_t> shape_count = 0;

const Shape& Make(Shape shape) {
  const Shape* made = new (AllocateLow(sizeof(Shape))) Shape(shape);
  shapes.at(shape_count++).store(made);
  return *made;
}

}  // namespace

const Shape& MockBinding::Node() {
  static constexpr std::array<uint32_t, 2> kOffsets = {kLeft, kRight};
  static const Shape& shape = Make({.fixed_size = 40, .reference_offsets = kOffsets});
  return shape;
}

const Shape& MockBinding::Array() {
  const auto make = [](uint8_t size) -> const Shape& {
    return Make({.fixed_size = kElements, .element_size = size, .reference_elements = true});
  };
  static const Shape& narrow = make(kNarrowSize);
  static const Shape& wide = make(kWordSize);
  return ReferenceSize() == kNarrowSize ? narrow : wide;
}

const Shape& MockBinding::Reference(Strength strength) {
  static const Shape& soft =
      Make({.fixed_size = 32, .strength = Strength::kSoft, .referent_offset = kReferent});
  static const Shape& weak =
      Make({.fixed_size = 32, .strength = Strength::kWeak, .referent_offset = kReferent});
  return strength == Strength::kSoft ? soft : weak;
}

const Shape& MockBinding::LateReference(Stage stage) {
  static constexpr std::array<uint32_t, 1> kOffsets = {kReferent};
  const auto make = [](Stage made) -> const Shape& {
    return Make({.fixed_size = 32,
                 .referent_offset = kReferent,
                 .reference_offsets = kOffsets,
                 .stage = made,
                 .enqueued_offset = kData});
  };
  static const Shape& final = make(Stage::kFinal);
  static const Shape& phantom = make(Stage::kPhantom);
  return stage == Stage::kFinal ? final : phantom;
}

const Shape& MockBinding::KeptBy(Ref keeper) {
  Shape shape = Node();
  shape.keeper = keeper.address();
  return Make(shape);
}

bool MockBinding::IsShape(Address address) const {
  on_shape_check();
  const auto made = std::span(shapes).first(shape_count.load());
  return std::ranges::any_of(made, [&](const auto& shape) {
    // Relaxed, as the address is only compared.
    return address != 0 && AddressOf(shape.load(std::memory_order_relaxed)) == address;
  });
}

MockThread::MockThread(Heap& heap, Mutator& mutator) : heap_(heap) {
  // Only a running thread may add another, or a pause might be reading the list.
  heap.handshake().Enter(mutator);
  heap.stacks().Add(*this, nullptr);
  heap.handshake().Leave(mutator);
  heap.Resume(*this, mutator);
}

MockThread::~MockThread() {
  heap_.stacks().Remove(*this);
  heap_.Suspend(*this);
}

StackPlace MockThread::VisitFrames(StackPlace from, Address end, unsigned count,
                                   const RootVisitor& visit) {
  Address place = from.frame;
  if (place == StackPlace::kTop) {
    for (Ref& root : roots) visit(Slot(&root));
    place = depth_;
  }
  for (; place != 0 && place != end && count != 0; --count) visit(Slot(&frames_.at(--place)));
  return {place != 0 ? place : StackPlace::kBottom};
}

Ref MockThread::Return() {
  if (depth_ == watermark_) heap_.CrossWatermark(*this);
  return frames_.at(--depth_);
}

bool MockThread::Same(Ref a, Ref b) {
  return heap_.plan().barriers().compare.Run(
             mutator(), {.object = a, .value = b.address(), .op = Access::Op::kCompare}) != 0;
}

void MockThread::Park() {
  Blocked([this] { event_.Await([this] { return unparked_.exchange(false); }); });
}

void MockThread::Unpark() {
  unparked_.store(true);
  event_.Notify();
}

void MockThread::Blocked(const std::function<void()>& body) {
  const Suspension suspended(heap_, *this);
  body();
}

void MockThread::Poll() {
  if (mutator().poll_armed()) heap_.Yieldpoint(*this);
}

Ref MockThread::New(const Shape& shape, uint32_t length, Placement placement) {
  return heap_.Allocate(*this, shape, length, placement);
}

Ref MockThread::Load(Ref object, size_t offset) {
  return Ref(heap_.plan().barriers().reference_read.Run(
      mutator(), Access::To(object, object.SlotAt(offset), Access::Op::kLoad)));
}

void MockThread::Store(Ref object, size_t offset, Ref value) {
  heap_.plan().barriers().reference_write.Run(
      mutator(), Access::To(object, object.SlotAt(offset), Access::Op::kStore, value));
}

uint64_t MockThread::Data(Ref node) {
  return heap_.plan().barriers().primitive_read.Run(mutator(),
                                                    {node, node.address() + MockBinding::kData});
}

void MockThread::SetData(Ref node, uint64_t data) {
  heap_.plan().barriers().primitive_write.Run(
      mutator(), {node, node.address() + MockBinding::kData, data, 0, Access::Op::kStore});
}

uint64_t MockThread::Atomic(Ref node, size_t offset, Access::Op op, uint64_t value,
                            uint64_t expected) {
  const Barriers& all = heap_.plan().barriers();
  const bool reads = op == Access::Op::kLoad;
  const bool is_reference = offset != MockBinding::kData;
  const auto width = static_cast<uint8_t>(is_reference ? MockBinding::ReferenceSize() : kWordSize);
  const Barrier& barrier = !is_reference ? (reads ? all.primitive_read : all.primitive_write)
                                         : (reads ? all.reference_read : all.reference_write);
  return barrier.Run(mutator(), {node, node.address() + offset, value, expected, op, width,
                                 /*is_volatile=*/true, is_reference});
}

Ref MockThread::Referent(Ref reference) {
  return Ref(heap_.plan().barriers().referent_read.Run(
      mutator(),
      Access::To(reference, reference.SlotAt(MockBinding::kReferent), Access::Op::kLoad)));
}

bool Push(MockThread& t, uint64_t data, Placement placement) {
  const Ref node = t.New(MockBinding::Node(), 0, placement);
  if (!node) return false;
  t.SetData(node, data);
  t.Store(node, MockBinding::kLeft, t.roots[0]);
  t.roots[0] = node;
  t.Poll();
  return true;
}

Mutator& MockRuntime::NewMutator() {
  Mutator& mutator = *mutators_.emplace_back(std::make_unique<Mutator>());
  heap.AddMutator(mutator);
  return mutator;
}

void MockRuntime::RunThreads(unsigned count,
                             const std::function<void(MockThread&, unsigned)>& body) {
  std::vector<std::unique_ptr<Task>> tasks;
  tasks.reserve(count);
  for (unsigned index = 0; index < count; ++index) {
    tasks.push_back(host().Spawn("mock", [&, index, &mutator = NewMutator()] {
      MockThread thread(heap, mutator);
      body(thread, index);
    }));
  }
}

}  // namespace kelpie::gc::testing
