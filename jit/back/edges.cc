// Registers: where values are when a block begins, and the moves that get them there.

#include <bit>

#include "jit/back/registers.h"

namespace kelpie::jit {
namespace {

// Registers of each class that are left free at the top of a loop, for the values made inside it.
constexpr int kLoopSpares = 3;

}  // namespace

ParallelMove Registers::Edge(const Block& to) {
  if (!has_homes_[to.index]) {
    entry_homes_[to.index] = ChooseHomes(to);
    has_homes_[to.index] = true;
  }
  ParallelMove moves;
  if (to.predecessors.size() == 1) return moves;
  const std::vector<Node*>& live = liveness_.LiveInto(to);
  const std::vector<Home>& homes = entry_homes_[to.index];
  const size_t edge = to.phis.empty() ? 0 : to.EdgeFrom(*block_);
  for (size_t i = 0; i < homes.size(); ++i) {
    const Node& value = i < live.size() ? *live[i] : *to.phis[i - live.size()];
    const Node& source = i < live.size() ? value : *value.inputs[edge];
    if (homes[i].reg != kNoRegister) AddMove(moves, Place::InRegister(homes[i].reg), source);
    if (homes[i].in_slot && (&source != &value || !values_[value.id].in_slot)) {
      AddMove(moves, SlotOf(value), source);
    }
  }
  return moves;
}

std::vector<Registers::Home> Registers::ChooseHomes(const Block& to) {
  std::vector<Home> homes;
  homes.reserve(liveness_.LiveInto(to).size() + to.phis.size());
  for (const Node* value : liveness_.LiveInto(to)) homes.push_back(values_[value->id]);
  if (to.predecessors.size() == 1) return homes;
  const std::vector<size_t> to_load = AdjustForLoop(to, homes);

  RegisterSet taken = 0;
  for (const Home home : homes) taken |= home.reg != kNoRegister ? 1U << home.reg : 0;
  const auto give = [&](Home& home, Register reg) { taken |= 1U << (home.reg = reg); };
  const auto give_any = [&](Home& home, Type type, int spares) {
    const RegisterSet free = Allocatable(type) & ~taken;
    if (std::popcount(free) > spares) give(home, std::bit_width(free) - 1);
  };

  // A phi takes over the register of its input if it can, and otherwise any that is left.
  const size_t edge = to.EdgeFrom(*block_);
  const size_t first_phi = homes.size();
  for (const Node* phi : to.phis) {
    const Register reg = values_[phi->inputs[edge]->id].reg;
    homes.emplace_back();
    if (reg != kNoRegister && (taken >> reg & 1) == 0) give(homes.back(), reg);
  }
  for (size_t i = 0; i < to.phis.size(); ++i) {
    Home& home = homes[first_phi + i];
    if (home.reg == kNoRegister) give_any(home, to.phis[i]->type, 1);
    home.in_slot = home.reg == kNoRegister;
    values_[to.phis[i]->id].hint = home.reg;
  }
  for (const size_t i : to_load) give_any(homes[i], liveness_.LiveInto(to)[i]->type, kLoopSpares);
  return homes;
}

// What a loop would spill is spilled before it. Returns which values are worth loading before it.
std::vector<size_t> Registers::AdjustForLoop(const Block& header, std::vector<Home>& homes) {
  const Liveness::Interval loop = liveness_.HotLoopAt(header);
  if (loop.last == 0) return {};
  const bool has_call = liveness_.HasHotCall(loop);
  std::array<int, 2> room = {std::popcount(Allocatable(Type::kInt)) - kLoopSpares,
                             std::popcount(Allocatable(Type::kFloat)) - kLoopSpares};
  for (const Node* phi : header.phis) --room[IsFloating(phi->type) ? 1 : 0];

  std::vector<size_t> to_load;
  for (size_t i = 0; i < homes.size(); ++i) {
    const Node& value = *liveness_.LiveInto(header)[i];
    const bool used = liveness_.NextHotUse(value, loop.first) <= loop.last;
    if (has_call || !used || room[IsFloating(value.type) ? 1 : 0]-- <= 0) {
      homes[i] = {.in_slot = true};
    } else if (homes[i].reg == kNoRegister) {
      to_load.push_back(i);
    }
  }
  return to_load;
}

}  // namespace kelpie::jit
