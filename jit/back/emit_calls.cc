// Generator: calls, checks and yieldpoints, which is to say everything that needs a stack map.

#include "gc/rtm/rtm.h"
#include "jit/back/generator.h"

namespace kelpie::jit {
namespace {

namespace Inst = x86::Inst;

x86::Mem HelperArgument(size_t index) {
  return InContext(offsetof(Context, arguments) + index * sizeof(uint64_t), 8);
}

// Called as if it were a barrier.
uint64_t IsSubtype(gc::Mutator& mutator, const gc::Access& /*access*/) {
  const auto& arguments = static_cast<Context&>(mutator).arguments;
  return gc::At<vm::Class>(arguments[0])->IsSubtypeOf(*gc::At<vm::Class>(arguments[1])) ? 1 : 0;
}

const char* Describe(Helper helper) {
  switch (helper) {
    case Helper::kOptimise: return "the method is hot";
    case Helper::kTrap: return "trap";
    case Helper::kLock: return "lock: slow path";
    case Helper::kUnlock: return "unlock: slow path";
    case Helper::kRegisterFinalizer: return "the object has a finalizer";
    case Helper::kThrowNull: return "null check fails";
    case Helper::kThrowIndex: return "bounds check fails";
    case Helper::kThrowDivision: return "division by zero";
    default: return "type check fails";
  }
}

}  // namespace

const Block* Generator::LandingPadOf(const Node& node) const {
  return block_->thrower() == &node ? block_->landing_pad() : nullptr;
}

void Generator::RecordSafepoint(const StackMap& map, uint32_t position, const Block* landing_pad) {
  std::vector<uint32_t>& slots = compiled_->reference_slots;
  compiled_->safepoints.push_back({.pc_offset = static_cast<uint32_t>(a_.offset()),
                                   .position = position,
                                   .first_slot = static_cast<uint32_t>(slots.size()),
                                   .slot_count = static_cast<uint32_t>(map.words.size()),
                                   .reference_registers = map.registers});
  slots.insert(slots.end(), map.words.begin(), map.words.end());
  landing_pads_.push_back(landing_pad);
}

void Generator::StoreWord(const x86::Mem& to, const Operand& from) {
  if (from.isMem()) {
    a_.mov(x86::r11, from.as<x86::Mem>());
    a_.mov(to, x86::r11);
  } else {
    a_.emit(Inst::kIdMov, to, from.isReg() ? Gp64(from.id()) : from);
  }
}

// Call it last of all requests, so that nothing moves afterwards.
Generator::HelperCall Generator::PrepareHelper(const Node& node, Helper helper,
                                               std::span<Node* const> arguments) {
  if (helper == Helper::kTrap) return PrepareTrap(node);
  std::vector<Operand> operands;
  for (const Node* argument : arguments) {
    const Operand operand = registers_.UseAny(*argument);
    operands.push_back(operand.isMem() ? operand.as<x86::Mem>().cloneResized(8) : operand);
  }
  const Block* landing_pad = LandingPadOf(node);
  // If control will never come back to this frame, nothing in it is live.
  const bool abandoned = !Returns(helper) && landing_pad == nullptr;
  return {helper, std::move(operands), abandoned ? StackMap() : registers_.MapAfter(node),
          node.position, landing_pad};
}

// It has no stack map: the runtime takes all that it needs from the frame before anything can move.
Generator::HelperCall Generator::PrepareTrap(const Node& node) {
  using In = Trap::Value::In;
  Trap& trap = compiled_->traps.emplace_back(std::move(graph_.traps[node.number]));
  trap.values.reserve(node.state().size());
  for (const Node* value : node.state()) {
    Trap::Value& where = trap.values.emplace_back(
        Trap::Value{In::kConstant, value->type == Type::kRef, value->number});
    if (value->is_value()) {
      const Place place = registers_.PlaceOf(*value);
      where.in = place.is_register() ? In::kRegister : In::kFrame;
      where.number = place.is_register() ? place.reg() : place.word();
    } else if (value->op == Op::kKnown) {
      where = {In::kTable, true, value->As<KnownObject>().slot};
    } else if (value->op == Op::kRemoved) {
      where.in = In::kObjects;
    } else if (value->type == Type::kInt) {
      where.number = static_cast<uint32_t>(value->number);
    }
  }
  return {Helper::kTrap, {}, {}, node.position, nullptr, compiled_->traps.size() - 1};
}

void Generator::EmitHelper(const HelperCall& call) {
  for (size_t i = 0; i < call.arguments.size(); ++i)
    StoreWord(HelperArgument(i), call.arguments[i]);
  a_.mov(x86::r11d, static_cast<int>(call.helper));
  a_.CallAbsolute(stubs_.runtime);
  RecordSafepoint(call.map, call.position, call.landing_pad);
  if (call.trap) compiled_->traps[*call.trap].pc_offset = a_.offset();
}

void Generator::EmitLeafStub(gc::Address function, bool keep_xmm) {
  a_.mov(x86::r11, function);
  a_.CallAbsolute(keep_xmm ? stubs_.leaf_keeping_xmm : stubs_.leaf);
}

void Generator::EmitHelperNode(const Node& node) {
  const Register result = node.is_value() ? registers_.Define(node) : kR11;
  Annotate(node.helper == Helper::kThrow ? "throw" : "call the runtime");
  EmitHelper(PrepareHelper(node, node.helper, node.inputs));
  EmitMove(a_, Place::InRegister(result), Place::InRegister(kR11));
}

void Generator::EmitCall(const Node& node) {
  const bool is_leaf = node.op == Op::kLeafCall;
  registers_.SaveSurvivors();
  ParallelMove moves;
  ArgumentPlacer placer;
  for (const Node* argument : node.arguments()) {
    const ArgumentPlacer::Place place = placer.Next(IsFloating(argument->type));
    registers_.AddMove(
        moves,
        place.reg != kNoRegister ? Place::InRegister(place.reg) : Place::InFrame(place.stack_index),
        *argument);
  }
  if (!is_leaf && !node.inputs[0]->is_constant()) {
    registers_.AddMove(moves, Place::InRegister(node.dispatch == Dispatch::kDirect ? kRax : kR10),
                       *node.inputs[0]);
  }
  moves.Emit(a_);
  registers_.ForgetRegisters();

  if (is_leaf) {
    // A shortcut is given the Context, and is fit for a transaction. Others may call the system.
    if (node.inputs.empty() || node.inputs[0]->op != Op::kContext) a_.LeaveTransaction(target_);
    a_.mov(x86::rax, node.number);
    a_.call(x86::rax);
    if (node.type == Type::kInt) a_.mov(x86::eax, x86::eax);
  } else {
    EmitDispatch(node);
    RecordSafepoint(registers_.MapAfter(node), node.position, LandingPadOf(node));
    ResetFramePointer();
  }
  if (node.is_value()) registers_.DefineIn(node, ResultRegister(node.type));
}

void Generator::EmitDispatch(const Node& node) {
  const vm::Method* method =
      node.inputs[0]->is_constant() ? &node.inputs[0]->As<vm::Method>() : nullptr;
  if (notes_ != nullptr) Annotate(method != nullptr ? "call " + method->ToString() : "call");
  if (node.dispatch == Dispatch::kDirect) {
    if (method == compiled_->method && compiled_->optimised) {
      a_.call(start_);
      return;
    }
    if (method != nullptr) a_.mov(x86::eax, vm::Narrow(method));
  } else if (method == nullptr) {
    return a_.CallAbsolute(stubs_.dispatch);
  } else if (method->vtable_index >= 0) {
    a_.mov(x86::eax, x86::dword_ptr(x86::rdi));
    a_.mov(x86::eax,
           x86::dword_ptr(x86::rax, static_cast<int32_t>(sizeof(vm::Class) +
                                                         method->vtable_index * sizeof(uint32_t))));
  } else {
    const Label call = a_.newLabel();
    a_.mov(x86::eax, x86::dword_ptr(x86::rdi));
    a_.mov(x86::rax, x86::qword_ptr(x86::rax, static_cast<int32_t>(method->interface_offset)));
    a_.cmp(x86::eax, vm::Narrow(method));
    a_.jne(SlowPath("not in the interface table", [=, this] {
      a_.mov(x86::r10d, vm::Narrow(method));
      a_.mov(x86::eax, vm::Narrow(stubs_.dispatcher));
      a_.jmp(call);
    }));
    a_.shr(x86::rax, 32);
    a_.bind(call);
  }
  a_.call(x86::qword_ptr(x86::rax, offsetof(vm::Method, entry)));
}

void Generator::EmitPollTest() { a_.cmp(x86::rsp, InContext(offsetof(Context, poll_limit), 8)); }

void Generator::EmitPoll(const Node& node) {
  const Label resume = a_.newLabel();
  Annotate(node.helper == Helper::kEntryPoll ? "yieldpoint poll and stack check"
                                             : "yieldpoint poll");
  EmitPollTest();
  a_.jb(SlowPath("yieldpoint", [=, this, call = PrepareHelper(node, node.helper, {})] {
    if (target_.counts_polls) return EmitCountedPoll(call, resume);
    EmitHelper(call);
    a_.jmp(resume);
  }));
  a_.bind(resume);
  if (node.helper == Helper::kLoopPoll && &node == block_->nodes[0])
    after_polls_[block_->index] = resume;
}

// With transactions on, this is the mutator protocol, Algorithm 6. See gc/mutators/protocol.h.
void Generator::EmitCountedPoll(const HelperCall& call, const Label& resume) {
  const Label yield = a_.newLabel();
  a_.cmp(x86::rsp, InContext(offsetof(Context, stack_limit), 8));
  a_.jb(yield);
  a_.dec(InContext(offsetof(Context, countdown), 4));
  a_.jg(resume);
  if (target_.attempt_counter == 0) {
    a_.bind(yield);
    EmitHelper(call);
    a_.jmp(resume);
    return;
  }

  Annotate("commit");
  a_.CommitTransaction();
  a_.bind(yield);
  EmitHelper(call);
  a_.test(x86::r11d, x86::r11d);
  a_.jz(resume);
  Annotate("go on in a transaction, and read the counter so that the collector's commit aborts it");
  a_.BeginTransaction(target_, resume, yield);
}

// Counts in or out of a lock that the thread holds anyway, or else falls through. See
// vm/concurrency/monitor.h. The runtime does this if a barrier or an atomic block must know.
void Generator::EmitReentry(const HelperCall& call, const Label& done) {
  const gc::Barriers& barriers = target_.plan->barriers();
  if (barriers.primitive_read || barriers.primitive_write || target_.loop_polls_throw) return;
  const bool enters = call.helper == Helper::kLock;
  const auto status = [&](uint32_t size) {
    const Operand& object = call.arguments[0];
    if (!object.isReg()) a_.emit(Inst::kIdMov, x86::r11, object);
    return x86::ptr(Gp64(object.isReg() ? object.id() : kR11), vm::ObjectLayout::kStatusOffset,
                    size);
  };
  const Label otherwise = a_.newLabel();
  a_.mov(x86::r11d, status(4));
  a_.xor_(x86::r11d, InContext(offsetof(Context, lock_word), 4));
  if (!enters) a_.dec(x86::r11d);
  a_.cmp(x86::r11d, UINT8_MAX);
  a_.jae(otherwise);
  a_.emit(enters ? Inst::kIdInc : Inst::kIdDec, status(1));
  a_.jmp(done);
  a_.bind(otherwise);
}

void Generator::EmitCheck(const Node& node) {
  const x86::CondCode fails = EmitComparison(node.condition, *node.inputs[0], *node.inputs[1]);
  const size_t given = node.inputs.size() - 2;
  const std::span<Node* const> arguments =
      node.helper == Helper::kThrowIndex ? node.inputs : node.inputs.last(given);
  const Label resume = Returns(node.helper) ? a_.newLabel() : Label();
  a_.j(fails, SlowPath(Describe(node.helper),
                       [=, this, call = PrepareHelper(node, node.helper, arguments)] {
                         if (call.helper == Helper::kLock || call.helper == Helper::kUnlock)
                           EmitReentry(call, resume);
                         EmitHelper(call);
                         if (resume.isValid()) a_.jmp(resume);
                       }));
  if (resume.isValid()) a_.bind(resume);
}

void Generator::EmitRecordClass(const Node& node) {
  a_.mov(x86::r11d, x86::dword_ptr(Gp64(registers_.Use(*node.inputs[0]))));
  a_.push(asmjit::Imm(node.number));
  a_.CallAbsolute(stubs_.record_class);
}

void Generator::EmitResolve(const Node& node) {
  const x86::Gp result = Gp64(registers_.Define(node));
  HelperCall call = PrepareHelper(node, Helper::kResolve, {});
  call.arguments.push_back(asmjit::Imm(node.number));
  const Label done = a_.newLabel();
  Annotate("not resolved when this was compiled");
  a_.mov(result, Absolute(node.number + offsetof(vm::Link, target), 8));
  a_.test(result, result);
  a_.jz(SlowPath("resolve", [=, this] {
    EmitHelper(call);
    a_.mov(result, x86::r11);
    a_.jmp(done);
  }));
  a_.bind(done);
}

// Falls through if the object, which is not null, is an instance. `place` holds `klass`; unless
// that is a constant, it is a register, and `spare` is another.
void Generator::EmitSubtypeTest(const x86::Gp& object, const Node& klass, const Operand& place,
                                const x86::Gp& spare, const Label& fails) {
  a_.mov(x86::r11d, x86::dword_ptr(object));
  if (klass.is_constant()) {
    const auto& wanted = klass.As<vm::Class>();
    a_.cmp(x86::dword_ptr(x86::r11, static_cast<int32_t>(wanted.check_offset)),
           vm::Narrow(&wanted));
    if (wanted.in_display()) {
      a_.jne(fails);
      return;
    }
  } else {
    a_.mov(spare.r32(), x86::dword_ptr(Gp64(place.id()), offsetof(vm::Class, check_offset)));
    a_.cmp(x86::dword_ptr(x86::r11, spare.r64()), Gp32(place.id()));
  }
  const Label passes = a_.newLabel();
  a_.jne(SlowPath("not in the supertype cache", [=, this, &klass, keep_xmm = registers_.UsesXmm()] {
    if (klass.is_constant() && klass.As<vm::Class>().is_interface()) {
      const uint8_t bit = klass.As<vm::Class>().interface_bit;
      a_.test(x86::byte_ptr(x86::r11, offsetof(vm::Class, interface_bits) + bit / 8), 1 << bit % 8);
      a_.jz(fails);
    }
    a_.mov(HelperArgument(0), x86::r11);
    StoreWord(HelperArgument(1), place);
    EmitLeafStub(gc::AddressOf(IsSubtype), keep_xmm);
    a_.test(x86::r11d, x86::r11d);
    a_.jz(fails);
    a_.jmp(passes);
  }));
  a_.bind(passes);
}

// For kCastCheck and kInstanceOf. Null passes any cast, but is an instance of nothing.
void Generator::EmitTypeTest(const Node& node) {
  const Node& klass = *node.inputs[1];
  const x86::Gp object = registers_.UseGp(*node.inputs[0]);
  const Operand place = registers_.UseGpOrImmediate(klass);
  const x86::Gp spare = klass.is_constant() ? x86::Gp() : Gp64(registers_.Temporary(Type::kLong));
  const Label done = a_.newLabel();
  const auto test = [&](const Label& fails) {
    if (!node.inputs[0]->non_null) {
      a_.test(object, object);
      a_.jz(done);
    }
    EmitSubtypeTest(object, klass, place, spare, fails);
  };
  if (node.op == Op::kCastCheck) {
    test(SlowPath(
        Describe(node.helper),
        [this, call = PrepareHelper(node, node.helper, node.inputs)] { EmitHelper(call); }));
  } else {
    const x86::Gp result = Gp32(registers_.Define(node));
    a_.xor_(result, result);
    test(done);
    a_.inc(result);
  }
  a_.bind(done);
}

}  // namespace kelpie::jit
