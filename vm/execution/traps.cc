#include "vm/execution/traps.h"

#include <deque>
#include <random>

#include "gc/heap/runtime_heap.h"
#include "jit/compiler.h"
#include "jit/profile.h"
#include "vm/calls/boxing.h"
#include "vm/calls/calls.h"
#include "vm/calls/exceptions.h"
#include "vm/classfile/instruction.h"
#include "vm/concurrency/monitor.h"
#include "vm/execution/optimising.h"
#include "vm/threads/block_scope.h"
#include "vm/threads/options.h"

namespace kelpie::vm {
namespace {

using jit::Trap;
using In = Trap::Value::In;

// The values that a trap has taken from its frame. References among them are roots until they are
// taken.
class Values {
 public:
  Values(Thread& t, const jit::ExitFrame& frame, const jit::CompiledMethod& code, const Trap& trap)
      : t_(t), trap_(trap) {
    for (const Trap::Value& value : trap.values) {
      uint64_t bits = value.in == In::kObjects ? 0 : value.number;
      if (value.in == In::kRegister) bits = frame.registers[value.number];
      if (value.in == In::kFrame) bits = gc::At<uint64_t>(frame.caller_sp())[value.number];
      if (value.in == In::kTable) bits = GetElement(t, code.constants, value.number).address();
      bits_.push_back(bits);
      roots_.emplace_back(t, Ref(value.is_reference ? bits : 0));
    }
  }

  // Allocates the objects that the code did without. An error here would pass by every handler of
  // the methods in the frame.
  void MakeObjects() {
    const Overdraft overdraft(t_);
    std::deque<Local> objects;
    size_t first = bits_.size();
    for (const Trap::Object& object : trap_.objects) first -= object.parts.size();
    size_t next = first;
    for (const Trap::Object& object : trap_.objects) {
      objects.emplace_back(t_, object.klass != nullptr
                                   ? NewArray(t_, *object.klass, object.length)
                                   : Box(t_, object.parts[0].kind, bits_[next]));
      next += object.parts.size();
    }
    for (size_t i = 0; i < bits_.size(); ++i) {
      if (was_removed(i)) roots_[i].Set(*objects[trap_.values[i].number]);
    }
    next = first;
    for (size_t i = 0; i < objects.size(); ++i) {
      for (const Trap::Object::Part part : trap_.objects[i].parts) {
        const uint64_t bits = Take(next++);
        if (trap_.objects[i].klass != nullptr)
          StoreBits(t_, *objects[i], part.offset, part.kind, bits);
      }
    }
  }

  bool was_removed(size_t index) const { return trap_.values[index].in == In::kObjects; }
  Handle operator[](size_t index) const { return roots_[index]; }

  uint64_t Take(size_t index) {
    if (!trap_.values[index].is_reference) return bits_[index];
    const Ref object = *roots_[index];
    roots_[index].Set({});
    return object.address();
  }

 private:
  Thread& t_;
  const Trap& trap_;
  std::vector<uint64_t> bits_;
  std::deque<Local> roots_;
};

// One of the methods that were inlined into each other.
struct Level {
  Method* method;
  uint32_t bci;
  std::string_view layout;
  size_t first_value;
  std::optional<size_t> lock;  // Which value it holds, if it is synchronized.
};

std::vector<Level> LevelsAt(const jit::CompiledMethod& code, uint32_t position) {
  std::vector<Level> levels;
  for (size_t next = 0; position != jit::Position::kNoCaller;) {
    const jit::Position& at = code.positions[position];
    Level& level = levels.emplace_back(Level{at.method, at.bci, code.LayoutAt(at), next, {}});
    if (level.layout.starts_with(jit::Position::kLocked)) {
      level.layout.remove_prefix(1);
      level.lock = level.first_value++;
    }
    next = level.first_value + level.layout.size() -
           std::ranges::count(level.layout, EntryPoint::kUnused);
    position = at.caller;
  }
  return levels;
}

// Where a level goes on, now that the one inside it has returned or thrown.
EntryPoint AfterCall(const Level& level, bool thrown) {
  const Code& code = level.method->code();
  std::string layout(level.layout);
  if (thrown)
    return {EntryPoint::Reason::kException, level.bci, layout.erase(code.max_locals) + 'L'};
  const Instruction call = Instruction::Decode(code.bytes, level.bci);
  const Kind result =
      KindOf(MethodType(level.method->holder->file->pool.Member(call.index).descriptor).result);
  if (result != Kind::kVoid)
    layout += static_cast<char>(SizeOf(result) < sizeof(int32_t) ? Kind::kInt : result);
  if (IsWide(result)) layout += EntryPoint::kUnused;
  return {EntryPoint::Reason::kTrap, call.next, layout};
}

// Whether an outer frame of the same method, or of a stand-in for it, is in a trap too.
bool IsNested(Thread& t, const jit::CompiledMethod& code) {
  const auto origin_of = [](const Method* method) {
    return method->origin != nullptr ? method->origin : method;
  };
  for (const jit::ExitFrame* exit = t.last_exit->previous; exit != nullptr; exit = exit->previous) {
    if (exit->frames_resumed == 0) continue;
    const Method* outer = t.vm().compiler.code().Find(exit->return_pc)->method;
    if (origin_of(outer) == origin_of(code.method)) return true;
  }
  return false;
}

void LearnFrom(Thread& t, const jit::CompiledMethod& code, const Trap& trap, JavaFrame place) {
  Vm& vm = t.vm();
  const uint64_t count = vm.optimising.CountTrap();
  if (trap.evidence != nullptr) {
    ++*trap.evidence;
  } else {
    std::mt19937_64 random(count);
    t.context().chances_before_trap =
        std::uniform_int_distribution(0, 2 * (vm.options.trap_stress - 1))(random);
    // The code is as good as it was. But each trap takes stack, so they must not pile up.
    if (!IsNested(t, code)) return;
  }
  if (Method* origin = code.method->origin) ++MethodProfile::Of(*origin).traps_in_loops;
  if (code.method->entry.load() != code.code.begin) return;
  const gc::Suspension suspended(vm.heap, t);
  jit::jit_log.Debug("trap at   {}", place.ToString());
  vm.compiler.Reconsider(code);
}

}  // namespace

void TakeTrap(Thread& t, jit::ExitFrame& frame, gc::AtomicBlock* block) {
  Vm& vm = t.vm();
  const jit::CompiledMethod& code = *vm.compiler.code().Find(frame.return_pc);
  const Trap& trap = *std::ranges::lower_bound(code.traps, frame.return_pc - code.code.begin, {},
                                               &Trap::pc_offset);
  Values values(t, frame, code, trap);
  const std::vector<Level> levels = LevelsAt(code, code.SafepointAt(frame.return_pc).position);
  LearnFrom(t, code, trap, {levels[0].method, levels[0].bci});

  const BlockScope inside(t, block);
  Local thrown(t, Catch(t, [&] { values.MakeObjects(); }));
  const bool is_whole = !thrown;
  for (const Level& level : levels) {
    if (is_whole && level.lock && values.was_removed(*level.lock))
      vm.monitors.Lock(t, values[*level.lock]);
  }

  uint64_t result = 0;
  Local result_root(t, Ref());
  const auto last_result = [&] { return result_root ? (*result_root).address() : result; };
  const auto resume = [&](const Level& level) {
    const bool is_first = &level == levels.data();
    EntryPoint point =
        is_first ? EntryPoint{EntryPoint::Reason::kTrap, level.bci, std::string(level.layout)}
                 : AfterCall(level, static_cast<bool>(thrown));
    const bool takes_more = thrown || point.layout.size() > level.layout.size();
    Method& stand_in = MethodProfile::Of(*level.method)
                           .StandInAt(*level.method, std::move(point), vm.compiler.stubs().compile);
    std::vector<uint64_t> arguments(stand_in.signature.size());
    for (size_t i = 0; i + (takes_more ? 1 : 0) < arguments.size(); ++i)
      arguments[i] = values.Take(level.first_value + i);
    if (takes_more) arguments.back() = thrown ? (*thrown).address() : last_result();
    result_root.Set({});
    thrown.Set({});
    result = CallWithBits(t, stand_in, arguments);
    if (stand_in.signature.result == Kind::kRef) result_root.Set(Ref(result));
  };
  for (const Level& level : levels) {
    ++frame.frames_resumed;
    if (is_whole) thrown.Set(Catch(t, [&] { resume(level); }));
    if (!level.lock || !values[*level.lock]) continue;
    if (const Ref failure = Catch(t, [&] { vm.monitors.Unlock(t, *values[*level.lock]); }))
      thrown.Set(failure);
  }

  t.exception = *thrown;
  frame.registers[jit::kRax] = frame.registers[jit::kXmm0] = last_result();
  frame.resume_at = gc::At<gc::Address>(frame.caller_sp() + code.frame_size);
}

}  // namespace kelpie::vm
