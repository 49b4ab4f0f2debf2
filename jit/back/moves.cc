#include "jit/back/moves.h"

#include <algorithm>

namespace kelpie::jit {

void EmitMove(Assembler& a, Place to, Place from) {
  if (to == from) return;
  if (!to.is_register() && !from.is_register()) {
    a.movsd(x86::xmm15, from.memory());
    a.movsd(to.memory(), x86::xmm15);
  } else if (!to.is_register()) {
    IsXmm(from.reg()) ? a.movsd(to.memory(), Xmm(from.reg()))
                      : a.mov(to.memory(), Gp64(from.reg()));
  } else if (!from.is_register()) {
    IsXmm(to.reg()) ? a.movsd(Xmm(to.reg()), from.memory()) : a.mov(Gp64(to.reg()), from.memory());
  } else if (IsXmm(to.reg())) {
    IsXmm(from.reg()) ? a.movaps(Xmm(to.reg()), Xmm(from.reg()))
                      : a.movq(Xmm(to.reg()), Gp64(from.reg()));
  } else {
    IsXmm(from.reg()) ? a.movq(Gp64(to.reg()), Xmm(from.reg()))
                      : a.mov(Gp64(to.reg()), Gp64(from.reg()));
  }
}

void ParallelMove::Emit(Assembler& a) {
  const Place scratch = Place::InRegister(kR11);
  while (!moves_.empty()) {
    const size_t before = moves_.size();
    for (size_t i = before; i-- > 0;) {
      if (std::ranges::find(moves_, moves_[i].to, &Move::from) != moves_.end()) continue;
      EmitMove(a, moves_[i].to, moves_[i].from);
      moves_[i] = moves_.back();
      moves_.pop_back();
    }
    if (moves_.size() != before) continue;
    // Only cycles are left. Breaking one lets all of it be done before the scratch is needed again.
    const Place source = moves_[0].from;
    EmitMove(a, scratch, source);
    for (Move& move : moves_) {
      if (move.from == source) move.from = scratch;
    }
  }
  for (const auto& [to, constant] : constants_) {
    a.MoveConstant(to.is_register() ? to.reg() : kR11, *constant);
    if (!to.is_register()) EmitMove(a, to, scratch);
  }
}

}  // namespace kelpie::jit
