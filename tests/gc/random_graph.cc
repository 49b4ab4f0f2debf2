#include "tests/gc/random_graph.h"

#include <fmt/core.h>

#include <random>
#include <unordered_map>

#include "gc/base/check.h"

namespace kelpie::gc::testing {
namespace {

constexpr int kStepsBetweenChecks = 500;
constexpr int kNone = -1;

class Graph {
 public:
  Graph(MockThread& thread, uint64_t seed)
      : t_(thread), random_(seed), roots_(MockThread::kRoots, kNone) {}

  void Step() {
    const size_t a = Below(roots_.size());
    const size_t b = Below(roots_.size());
    const size_t action = Below(10);
    if (Below(100) == 0) return Below(2) == 0 ? Descend() : Ascend();
    if (action < 3 || roots_[a] == kNone) return Allocate(a, b);
    Model& object = models_[roots_[a]];
    if (object.weak) {
      // A referent may or may not have been cleared, but if it is there, it is the right one, and
      // alive again.
      const Ref referent = t_.Referent(t_.roots[a]);
      return SetRoot(b, referent, referent ? object.edges[0] : kNone);
    }
    const size_t edge = Below(object.edges.size());
    if (action < 6) {
      t_.Store(t_.roots[a], OffsetOf(t_.roots[a], edge), t_.roots[b]);
      object.edges[edge] = roots_[b];
    } else if (action < 9) {
      SetRoot(b, t_.Load(t_.roots[a], OffsetOf(t_.roots[a], edge)), object.edges[edge]);
    } else if (!t_.roots[a].shape().is_array()) {
      t_.SetData(t_.roots[a], object.data = random_());
    }
  }

  std::string Check() {
    std::unordered_map<int, Ref> seen;
    std::vector<std::pair<Ref, int>> work;
    work.reserve(roots_.size());
    for (size_t i = 0; i < roots_.size(); ++i) work.emplace_back(t_.roots[i], roots_[i]);
    while (!work.empty()) {
      const auto [object, id] = work.back();
      work.pop_back();
      if (!object != (id == kNone))
        return fmt::format("object {} is {}null", id, object ? "not " : "");
      if (id == kNone) continue;
      const auto [entry, added] = seen.emplace(id, object);
      if (!t_.Same(entry->second, object)) return fmt::format("object {} is in two places", id);
      if (!added) continue;
      const Model& model = models_[id];
      if (model.pinned_at != 0 && model.pinned_at != object.address())
        return fmt::format("object {} has moved", id);
      if (&object.shape() != model.shape) return fmt::format("object {} has the wrong shape", id);
      if (!model.shape->is_array() && t_.Data(object) != model.data)
        return fmt::format("object {} has lost a write", id);
      for (size_t edge = 0; edge < model.edges.size() && !model.weak; ++edge) {
        work.emplace_back(t_.Load(object, OffsetOf(object, edge)), model.edges[edge]);
      }
    }
    return {};
  }

 private:
  struct Model {
    const Shape* shape;
    std::vector<int> edges;
    bool weak = false;
    uint64_t data = 0;
    Address pinned_at = 0;
  };

  // All three shapes have their first reference at the same offset.
  static size_t OffsetOf(Ref object, size_t edge) {
    return object.shape().is_array() ? MockBinding::Element(edge)
                                     : MockBinding::kLeft + edge * kWordSize;
  }

  size_t Below(size_t bound) { return random_() % bound; }

  void SetRoot(size_t index, Ref object, int id) {
    t_.roots[index] = object;
    roots_[index] = id;
  }

  void Descend() {
    for (size_t n = Below(60); n > 0 && saved_.size() < MockThread::kMaxDepth; --n) {
      const size_t root = Below(roots_.size());
      t_.Call(t_.roots[root]);
      saved_.push_back(roots_[root]);
    }
  }

  void Ascend() {
    for (size_t n = Below(60); n > 0 && !saved_.empty(); --n, saved_.pop_back()) {
      SetRoot(Below(roots_.size()), t_.Return(), saved_.back());
    }
  }

  // The new object refers to the old ones at `a` and `b`, so that the graph grows.
  void Allocate(size_t a, size_t b) {
    const size_t kind = Below(1000);
    const bool weak = kind < 50;
    const bool array = kind >= 900;
    const uint32_t length = !array ? 0 : kind == 999 ? 3000 : 2 + Below(40);
    const Shape& shape = weak    ? MockBinding::Reference(Strength::kWeak)
                         : array ? MockBinding::Array()
                                 : MockBinding::Node();
    const size_t where = Below(1000);
    const Placement placement = where == 0    ? Placement::kImmortal
                                : where < 50  ? Placement::kNonMoving
                                : where < 200 ? Placement::kOrdinary
                                              : Placement::kConcurrent;
    const Ref object = t_.New(shape, length, placement);
    gc::Check(static_cast<bool>(object), "the random graph has outgrown its heap");

    Model model = {&shape, std::vector<int>(weak ? 1 : array ? length : 2, kNone), weak};
    if (where < 50) model.pinned_at = object.address();
    for (size_t edge = 0; edge < (weak ? 1U : 2U); ++edge) {
      t_.Store(object, OffsetOf(object, edge), t_.roots[edge == 0 ? a : b]);
      model.edges[edge] = roots_[edge == 0 ? a : b];
    }
    models_.push_back(std::move(model));
    SetRoot(a, object, static_cast<int>(models_.size()) - 1);
  }

  MockThread& t_;
  std::mt19937_64 random_;
  std::vector<int> roots_;
  std::vector<int> saved_;
  std::vector<Model> models_;
};

}  // namespace

std::string ExerciseRandomGraph(MockThread& thread, uint64_t seed, int steps) {
  Graph graph(thread, seed);
  for (int step = 1; step <= steps; ++step) {
    graph.Step();
    thread.Poll();
    if (step % kStepsBetweenChecks != 0) continue;
    if (std::string difference = graph.Check(); !difference.empty()) return difference;
  }
  return graph.Check();
}

}  // namespace kelpie::gc::testing
