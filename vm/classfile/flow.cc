#include "vm/classfile/flow.h"

#include <algorithm>
#include <queue>
#include <ranges>

namespace kelpie::vm {
namespace {

using Op = Instruction::Op;

constexpr uint32_t kNone = ~0U;

// Nested subroutines and handlers can multiply a method's size without limit, and whoever uses the
// graph keeps every variable for every block.
constexpr size_t kMaxBlocks = 100'000;
constexpr size_t kMaxCells = 20'000'000;

}  // namespace

Flow::Flow(const Code& code, uint32_t entry_bci) : code_(code), assigned_(code.max_locals) {
  FindLeaders();
  blocks_.push_back({.kind = FlowBlock::Kind::kUnwind, .start = kNone});
  CodeBlockAt(entry_bci, 0);
  for (uint32_t index = 0; index < blocks_.size(); ++index) {
    if (blocks_.size() > kMaxBlocks ||
        blocks_.size() * (code.max_locals + code.max_stack + code.handlers.size()) > kMaxCells) {
      Raise(kVerifyError, "The method is too complex");
    }
    locals_.push_back({LocalSet(code.max_locals), LocalSet(code.max_locals)});
    if (blocks_[index].kind == FlowBlock::Kind::kCode) Scan(index);
  }
  Order();
  ComputeLiveness();
}

void Flow::FindLeaders() {
  leaders_.resize(code_.bytes.size() + 1);
  for (uint32_t bci = 0; bci < code_.bytes.size();) {
    const Instruction instruction = Instruction::Decode(code_.bytes, bci);
    if (instruction.has_target()) leaders_[instruction.target] = true;
    if (instruction.op == Op::kSwitch) {
      for (const Instruction::Case& entry : instruction.Cases(code_.bytes))
        leaders_[entry.target] = true;
    }
    bci = instruction.next;
  }
  for (const ExceptionHandler& handler : code_.handlers) {
    leaders_[handler.start] = leaders_[handler.end] = leaders_[handler.target] = true;
  }
}

uint32_t Flow::CodeBlockAt(uint32_t bci, uint32_t subroutine) {
  const auto [entry, added] =
      known_.try_emplace({FlowBlock::Kind::kCode, bci, subroutine, 0}, blocks_.size());
  if (added) blocks_.push_back({.start = bci, .subroutine = subroutine});
  return entry->second;
}

uint32_t Flow::DispatchFor(uint32_t bci, uint32_t subroutine) {
  const auto covers = [bci](const ExceptionHandler& h) { return h.start <= bci && bci < h.end; };
  const auto catches_all = [&](const ExceptionHandler& h) {
    return covers(h) && h.class_index == 0;
  };
  const size_t last = std::ranges::find_if(code_.handlers, catches_all) - code_.handlers.begin();
  uint32_t next = kUnwindBlock;
  for (size_t n = std::min(last + 1, code_.handlers.size()); n-- > 0;) {
    if (!covers(code_.handlers[n])) continue;
    const uint32_t target = CodeBlockAt(code_.handlers[n].target, subroutine);
    if (n == last) {
      next = target;
      continue;
    }
    const auto [entry, added] =
        known_.try_emplace({FlowBlock::Kind::kCatch, n, subroutine, next}, blocks_.size());
    if (added) {
      blocks_.push_back({.kind = FlowBlock::Kind::kCatch,
                         .start = code_.handlers[n].target,
                         .handler = static_cast<uint32_t>(n),
                         .successors = {target},
                         .on_exception = next});
    }
    next = entry->second;
  }
  return next;
}

uint32_t Flow::EnterSubroutine(uint32_t caller, const Instruction& jsr) {
  // Subroutines do not recurse. To meet the same jsr again is to have left its subroutine by a
  // jump.
  for (uint32_t outer = caller; outer != 0; outer = subroutines_[outer].caller) {
    if (subroutines_[outer].return_bci == jsr.next) return outer;
  }
  const Instruction first = Instruction::Decode(code_.bytes, jsr.target);
  subroutines_.push_back({caller, jsr.next, first.op == Op::kStore ? first.index : kNone});
  return subroutines_.size() - 1;
}

void Flow::NoteLocals(const Instruction& instruction, Locals& locals) {
  const Op op = instruction.op;
  const uint16_t local = instruction.index;
  if ((op == Op::kLoad || op == Op::kIncrement) && !locals.written[local]) locals.read.set(local);
  if (op == Op::kStore || op == Op::kIncrement) locals.written.set(local);
}

void Flow::Scan(uint32_t index) {
  const uint32_t start = blocks_[index].start;
  const uint32_t subroutine = blocks_[index].subroutine;
  Locals& locals = locals_[index];
  Instruction last = {.next = start};
  do {
    last = Instruction::Decode(code_.bytes, last.next);
    NoteLocals(last, locals);
  } while (last.falls_through() && !last.has_target() && !leaders_[last.next]);
  assigned_ |= locals.written;

  decltype(FlowBlock::successors) successors;
  if (last.op == Op::kJsr) {
    successors.push_back(CodeBlockAt(last.target, EnterSubroutine(subroutine, last)));
  } else if (last.op == Op::kRet) {
    uint32_t left = subroutine;
    while (left != 0 && subroutines_[left].local != last.index) left = subroutines_[left].caller;
    if (left == 0) Raise(kVerifyError, "A ret is outside its subroutine");
    const Subroutine leaving = subroutines_[left];
    successors.push_back(CodeBlockAt(leaving.return_bci, leaving.caller));
  } else if (last.has_target()) {
    successors.push_back(CodeBlockAt(last.target, subroutine));
  }
  if (last.falls_through()) successors.push_back(CodeBlockAt(last.next, subroutine));
  if (last.op == Op::kSwitch) {
    for (const Instruction::Case& entry : last.Cases(code_.bytes)) {
      successors.push_back(CodeBlockAt(entry.target, subroutine));
    }
  }
  const uint32_t on_exception = DispatchFor(start, subroutine);

  FlowBlock& block = blocks_[index];
  block.end = last.next;
  block.successors = std::move(successors);
  block.on_exception = on_exception;
  block.ends_in_throw = last.op == Op::kThrow;
}

uint32_t Flow::Edge(uint32_t index, size_t n) const {
  const FlowBlock& block = blocks_[index];
  if (n < block.successors.size()) return block.successors[n];
  return n == block.successors.size() && index != kUnwindBlock ? block.on_exception : kNone;
}

// A depth-first search finds the back edges. Without them the graph has no cycle, and of its
// topological orders we take the one nearest the bytecode's, which keeps a loop's blocks together.
void Flow::Order() {
  struct Visit {
    uint32_t waiting_for = 0;  // Forward edges into the block whose sources are not yet in order_.
    uint32_t next_edge = 0;
    bool seen = false;
    bool open = false;
  };
  std::vector<Visit> visits(blocks_.size());
  std::vector<uint32_t> path = {kEntryBlock};
  visits[kEntryBlock] = {.seen = true, .open = true};
  while (!path.empty()) {
    const uint32_t to = Edge(path.back(), visits[path.back()].next_edge++);
    if (to == kNone) {
      visits[path.back()].open = false;
      path.pop_back();
    } else if (visits[to].open) {
      blocks_[to].is_loop_header = true;
    } else {
      ++visits[to].waiting_for;
      if (!std::exchange(visits[to].seen, true)) visits[path.emplace_back(to)].open = true;
    }
  }

  // The source of a back edge is reached only through its target, whose count is then zero already.
  std::priority_queue<std::pair<uint32_t, uint32_t>, std::vector<std::pair<uint32_t, uint32_t>>,
                      std::greater<>>
      ready;
  ready.emplace(0, kEntryBlock);
  while (!ready.empty()) {
    const uint32_t index = order_.emplace_back(ready.top().second);
    ready.pop();
    for (size_t n = 0; Edge(index, n) != kNone; ++n) {
      const uint32_t to = Edge(index, n);
      if (visits[to].waiting_for == 0) continue;
      if (--visits[to].waiting_for == 0) ready.emplace(blocks_[to].start, to);
    }
  }
}

void Flow::ComputeLive(const FlowBlock& block, const Locals& locals, LocalSet& live) const {
  live.reset();
  for (const uint32_t successor : block.successors) live |= blocks_[successor].live;
  live -= locals.written;
  live |= locals.read;
  live |= blocks_[block.on_exception].live;
}

LocalSet Flow::LiveAt(const FlowBlock& block, uint32_t bci) const {
  LocalSet live(code_.max_locals);
  Locals rest = {live, live};
  for (Instruction instruction = {.next = bci}; instruction.next < block.end;)
    NoteLocals(instruction = Instruction::Decode(code_.bytes, instruction.next), rest);
  ComputeLive(block, rest, live);
  return live;
}

void Flow::ComputeLiveness() {
  for (FlowBlock& block : blocks_) block.live.resize(code_.max_locals);
  const bool has_loops = std::ranges::any_of(blocks_, &FlowBlock::is_loop_header);
  LocalSet live(code_.max_locals);
  for (bool changed = true; changed; changed &= has_loops) {
    changed = false;
    for (const uint32_t index : std::views::reverse(order_)) {
      FlowBlock& block = blocks_[index];
      ComputeLive(block, locals_[index], live);
      changed |= live != block.live;
      block.live = live;
    }
  }
}

}  // namespace kelpie::vm
