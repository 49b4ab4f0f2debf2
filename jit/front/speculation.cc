// Parser: filling in the profile, believing it, and trapping where it is wrong. See jit/trap.h.

#include <algorithm>
#include <numeric>

#include "jit/front/parser.h"

namespace kelpie::jit {
namespace {

// Of a loop whose turns have not been counted.
constexpr float kUsualTurns = 8;

// A branch that goes each way this often is probably mispredicted.
constexpr uint32_t kUnpredictableShare = 5;

// After this many compilations, a method no longer traps at code just because that has never run.
constexpr int32_t kMostFirstVisits = 6;

constexpr uint32_t kInstructionsPerChance = 16;

uint64_t Total(const vm::Site& site) {
  return std::accumulate(site.counts.begin(), site.counts.end(), uint64_t{0});
}

}  // namespace

void Parser::Branch(Condition condition, Node* a, Node* b, Values operands) {
  const std::array ways = {block_->successors[1], block_->successors[0]};  // As in Site::counts.
  Builder::Unwrap(a, b);
  const std::optional<bool> outcome = ways[0] == ways[1] ? true : Builder::Decide(condition, a, b);
  if (outcome) return JumpTo(ways[*outcome ? 1 : 0]);

  vm::Site& site = profile_.SiteAt(bci_);
  const bool counted = a->op != Op::kCompare || !b->IsConstant(0);
  const std::array counts = {site.counts[0], site.counts[1]};
  const uint64_t total = uint64_t{counts[0]} + counts[1];
  if (counted && total == 0 && TrapIfFirstVisit(profile_.other_traps, operands)) return;
  if (const size_t never = counts[0] == 0 ? 0 : 1;
      counts[never] == 0 && total >= compilation_.maturity && CanTrap()) {
    const FlowBlock& target = flow_.blocks()[ways[never]];
    TrapIf(never == 1 ? condition : Negate(condition), a, b, site.counts[never], target.start,
           target.live);
    return JumpTo(ways[1 - never]);
  }

  const auto arrive = [&](size_t way) {
    return Arrive(ways[way], state_,
                  total != 0 ? scale_ * static_cast<float>(counts[way]) : frequency_ / 2);
  };
  Block* taken = arrive(1);
  Node* branch = b_.Branch(condition, a, b, taken, arrive(0));
  branch->unpredictable = uint64_t{std::min(counts[0], counts[1])} * kUnpredictableShare > total;
  if (counted && !compilation_.optimise) branch->number = vm::Narrow(&site);
}

// Brings the ways into a loop together before it, which is where its invariants will go.
void Parser::EnterLoop(Label& label, const FlowBlock& header) {
  label.block->frequency = label.frequency;
  b_.Start(std::exchange(label.block, b_.graph().NewBlock()));
  MergeArrivals(label, header);
  if (CanTrap() && profile_.failed_hoists == 0) {
    TrapIf(Condition::kEqual, b_.Int(0), b_.Int(0), profile_.failed_hoists, bci_, header.live)->op =
        Op::kLoopEntry;
  }
  label.arrivals = {state_};
  b_.Jump(label.block);

  // The first branch in the loop is taken or not on each turn.
  const auto first = std::ranges::find_if(profile_.sites, [&](const vm::Site& site) {
    return site.bci >= header.start && Total(site) != 0;
  });
  label.frequency = first != profile_.sites.end()
                        ? std::max(label.frequency, scale_ * static_cast<float>(Total(*first)))
                        : label.frequency * kUsualTurns;
}

void Parser::RecordClass(Node* object) {
  if (compilation_.optimise || object->exact_class != nullptr) return;
  b_.Append(Op::kRecordClass, Type::kVoid, {object})->number = vm::Narrow(&profile_.SiteAt(bci_));
}

// Code must not outlive a class that it names, and must not keep one loaded. So it may name only
// those that will live as long as it does anyway. `klass` may be no class at all any more.
bool Parser::IsSafeToName(const vm::Class& klass) const {
  if (klass.self != &klass || !klass.initialised()) return false;
  for (const Parser* parser = this; parser != nullptr; parser = parser->caller_) {
    if (klass.group == parser->method_.holder->group) return true;
  }
  return klass.group == &vm::ClassGroup::Permanent();
}

// The commonest first. Then, with no class, all the others together if there have been any.
std::vector<Parser::Receiver> Parser::ReceiversSeen() const {
  const vm::Site site = profile_.SiteAt(bci_);
  std::vector<Receiver> seen;
  uint32_t others = site.counts[2];
  for (size_t i = 0; i < site.classes.size(); ++i) {
    auto* klass = gc::At<vm::Class>(site.classes[i]);
    if (klass != nullptr && IsSafeToName(*klass)) {
      seen.push_back({klass, site.counts[i]});
    } else {
      others |= klass != nullptr ? 1 : 0;
      others += site.counts[i];
    }
  }
  std::ranges::sort(seen, std::greater(), &Receiver::count);
  if (others != 0 || Total(site) < compilation_.maturity) seen.push_back({nullptr, others});
  return seen;
}

// If the object, which is not null, has always been of one class here, traps if it is of another.
// Returns the object, which from here on says so.
Node* Parser::AssumeClass(Node* object, Values operands) {
  if (object->exact_class != nullptr || !CanTrap()) return object;
  const std::vector<Receiver> seen = ReceiversSeen();
  if (seen.size() != 1 || seen[0].klass == nullptr) return object;
  TrapIf(Condition::kNotEqual, b_.ClassOf(object), b_.Pointer(seen[0].klass), profile_.other_traps,
         operands);
  Node* narrowed = b_.Narrowed(object, seen[0].klass);
  std::ranges::replace(state_, object, narrowed);
  return narrowed;
}

bool Parser::CanTrap() const {
  // A stand-in takes the state as its arguments, with the operands of one instruction.
  const size_t arguments = state_.size() + std::max<size_t>(call_operands_.size(), 3);
  return compilation_.maturity != 0 && block_->kind == FlowBlock::Kind::kCode &&
         block_->subroutine == 0 && arguments < kMaxArguments &&
         (caller_ == nullptr || caller_->CanTrap());
}

// Puts a chance to trap before some instructions. It keeps values alive and blocks apart, so one
// before each would leave the passes little to do.
void Parser::TrapByChance() {
  if (compilation_.random() % kInstructionsPerChance != 0 || !CanTrap()) return;
  const Location chances = {b_.Context(), offsetof(Context, chances_before_trap)};
  Node* left = b_.Binary(Op::kAdd, b_.Load(vm::Kind::kInt, chances, Memory::kRaw), b_.Int(-1));
  b_.Store(vm::Kind::kInt, chances, left, Memory::kRaw);
  TrapIf(Condition::kLess, left, b_.Int(0), profile_.other_traps, {});
  b_.graph().traps.back().evidence = nullptr;
}

// For an instruction that has never run. Returns true if it has ended the block.
bool Parser::TrapIfFirstVisit(uint32_t& evidence, Values operands) {
  if (!CanTrap() ||
      vm::MethodProfile::Of(compilation_.root).optimisations.load() >= kMostFirstVisits) {
    return false;
  }
  TrapIf(Condition::kEqual, b_.Int(0), b_.Int(0), evidence, operands);
  // What led here may well be hot, as when a callee is inlined that has never returned.
  b_.Unreachable(/*cold=*/false);
  return true;
}

void Parser::TrapIf(Condition condition, Node* a, Node* b, uint32_t& evidence, Values operands) {
  const size_t depth = state_.size();
  for (Node* operand : operands) Push(operand);
  TrapIf(condition, a, b, evidence, bci_, flow_.LiveAt(*block_, bci_));
  state_.resize(depth);
}

Node* Parser::TrapIf(Condition condition, Node* a, Node* b, uint32_t& evidence, uint32_t bci,
                     const vm::LocalSet& live) {
  Graph& graph = b_.graph();
  State inputs = {a, b};
  std::string layout = Describe(live, inputs);
  for (Parser* outer = caller_; outer != nullptr; outer = outer->caller_) {
    const State& values = outer->StateAtCall();
    inputs.insert(inputs.end(), values.begin(), values.end());
  }
  const uint32_t caller = caller_ != nullptr ? caller_->CurrentPosition() : Position::kNoCaller;
  Node* trap = b_.Append(graph.NewNode(Op::kCheck, Type::kVoid, inputs));
  trap->condition = condition;
  trap->helper = Helper::kTrap;
  trap->number = std::ssize(graph.traps);
  trap->position = graph.positions.size();
  graph.traps.push_back({&evidence});
  graph.positions.push_back({&method_, bci, caller, static_cast<uint32_t>(graph.layouts.size())});
  graph.layouts.push_back(std::move(layout));
  return trap;
}

// Returns the layout of the state, as a Position has it, and adds what it holds to `values`.
std::string Parser::Describe(const vm::LocalSet& live, State& values) const {
  std::string layout = locked_ != nullptr ? std::string{Position::kLocked} : "";
  if (locked_ != nullptr) values.push_back(locked_);
  for (size_t i = 0; i < state_.size(); ++i) {
    const bool used = state_[i] != nullptr && (i >= code_.max_locals || live[i]);
    layout += used ? "VIJFDL"[static_cast<size_t>(state_[i]->type)] : vm::EntryPoint::kUnused;
    if (used) values.push_back(state_[i]);
  }
  return layout;
}

// What is needed after the call that is being inlined.
const Parser::State& Parser::StateAtCall() {
  if (state_at_call_) return *state_at_call_;
  Graph& graph = b_.graph();
  const uint32_t position = CurrentPosition();
  graph.positions[position].layout = graph.layouts.size();
  graph.layouts.push_back(Describe(flow_.LiveAt(*block_, bci_), state_at_call_.emplace()));
  return *state_at_call_;
}

}  // namespace kelpie::jit
