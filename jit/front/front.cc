#include "jit/front/front.h"

#include "jit/front/intrinsics.h"
#include "jit/front/parser.h"

namespace kelpie::jit {
namespace {

// A method that keeps trapping needs ever more evidence, and in the end it takes no more chances.
constexpr int32_t kMostSpeculations = 16;
constexpr uint32_t kMostTrapsInLoops = 32;
constexpr int32_t kMatureShare = 16;  // Of the calls that get a method optimised.

uint32_t MaturityFor(const Target& target, vm::Method& method) {
  const int32_t optimisations = vm::MethodProfile::Of(method).optimisations.load();
  const bool nests_deeply =
      method.origin != nullptr &&
      vm::MethodProfile::Of(*method.origin).traps_in_loops >= kMostTrapsInLoops;
  if (target.hot_calls == 0 || optimisations >= kMostSpeculations || nests_deeply) return 0;
  return std::max(1, target.hot_calls / kMatureShare) * (1 + optimisations);
}

// A native method's own code tries its shortcut, and then calls a twin that enters the runtime.
void BuildShortcut(JavaBuilder& b, vm::Method& method, std::span<Node* const> arguments) {
  const vm::Kind result = method.signature.result;
  const auto [given, declined] =
      b.CallShortcut(*b.target().runtime->ShortcutFor(method), arguments, result);
  Block* fast = b.graph().NewBlock();
  Block* slow = b.graph().NewBlock();
  b.Branch(Condition::kEqual, given, declined, slow, fast);
  b.Start(fast);
  b.Return(b.ShortcutResult(given, result));

  vm::Method& twin = *method.holder->group->New<vm::Method>();
  static_cast<vm::Member&>(twin) = method;
  twin.signature = method.signature;
  twin.native.store(method.native.load());
  twin.entry.store(b.target().native_entry);
  b.Start(slow);
  b.graph().positions.push_back({&method, 0, Position::kNoCaller, 0, /*continued=*/true});
  Node* call = b.Append(Op::kCall, TypeOf(result), {b.Pointer(&twin)});
  b.graph().AppendInputs(*call, arguments);
  b.Return(result != vm::Kind::kVoid ? call : nullptr);
}

std::unique_ptr<Graph> Build(const Target& target, vm::Method& method, Constants* constants,
                             bool phis_everywhere) {
  auto graph = std::make_unique<Graph>();
  JavaBuilder builder(*graph, target, constants);
  builder.Start(graph->NewBlock());
  builder.current()->frequency = 1;
  std::vector<Node*> parameters;
  for (size_t i = 0; i < method.signature.size(); ++i) {
    Node* parameter = builder.Append(Op::kParameter, TypeOf(method.signature[i]), {});
    parameter->number = static_cast<int64_t>(i);
    parameter->non_null = i == 0 && !method.is_static() && method.origin == nullptr;
    parameters.push_back(parameter);
  }
  const bool optimise = constants != nullptr;
  Compilation compilation = {builder, method, optimise, phis_everywhere,
                             optimise ? MaturityFor(target, method) : 0};
  if (target.trap_stress != 0) {
    compilation.random.seed(std::hash<std::string_view>()(method.name()) + target.trap_stress +
                            compilation.maturity);
  }
  if (IsIntrinsic(method)) {
    builder.Return(BuildIntrinsic(builder, method, parameters));
  } else if (target.runtime->IsReplaced(method)) {
    BuildShortcut(builder, method, parameters);
  } else {
    Parser(compilation, method, nullptr).Parse(parameters);
  }
  return graph;
}

}  // namespace

std::unique_ptr<Graph> BuildGraph(const Target& target, vm::Method& method, Constants* constants) {
  try {
    return Build(target, method, constants, /*phis_everywhere=*/false);
  } catch (const Parser::LateEdge&) {
    return Build(target, method, constants, /*phis_everywhere=*/true);
  }
}

}  // namespace kelpie::jit
