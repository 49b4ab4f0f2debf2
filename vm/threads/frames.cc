#include "vm/threads/frames.h"

#include <bit>

#include "gc/heap/runtime_heap.h"
#include "jit/compiler.h"

namespace kelpie::vm {
namespace {

constexpr unsigned kFramesBetweenPolls = 256;

gc::Address* CallersReturnSlot(gc::Address* return_slot, const jit::CompiledMethod& compiled) {
  return return_slot + 1 + compiled.frame_size / gc::kWordSize;
}

}  // namespace

FrameWalker::FrameWalker(Thread& thread) : thread_(thread) { Enter(thread.last_exit); }

FrameWalker::FrameWalker(Thread& thread, gc::Address* slot)
    : FrameWalker(thread, gc::StackPlace{gc::AddressOf(slot), gc::AddressOf(thread.last_exit)}) {}

FrameWalker::FrameWalker(Thread& thread, gc::StackPlace place)
    : thread_(thread), outer_exit_(gc::At<jit::ExitFrame>(place.context)) {
  MoveTo(gc::At<gc::Address>(place.frame));
}

void FrameWalker::Enter(jit::ExitFrame* exit) {
  exit_ = exit;
  callee_is_compiled_ = false;
  compiled_ = nullptr;
  if (exit == nullptr) return;
  outer_exit_ = exit->previous;
  if (exit->callee == nullptr) MoveTo(&exit->return_pc);
}

void FrameWalker::MoveTo(gc::Address* return_slot) {
  return_slot_ = return_slot;
  pc_ = return_slot == thread_.watermark.slot ? thread_.watermark.return_pc : *return_slot;
  compiled_ = thread_.vm().compiler.code().Find(pc_);
  if (compiled_ == nullptr) Enter(outer_exit_);
}

void FrameWalker::Next() {
  callee_is_compiled_ = compiled_ != nullptr;
  MoveTo(compiled_ != nullptr ? CallersReturnSlot(return_slot_, *compiled_) : &exit_->return_pc);
}

void FrameWalker::VisitRoots(const gc::RootVisitor& visit) const {
  // Whatever has been inlined is of a group that this one depends on.
  const Method& method = compiled_ != nullptr ? *compiled_->method : *exit_->callee;
  if (ClassGroup& group = *method.holder->group; group.is_mortal()) visit(group.root());
  if (compiled_ == nullptr) {
    const Signature& signature = exit_->callee->signature;
    jit::ArgumentPlacer placer;
    for (size_t i = 0; i < signature.size(); ++i) {
      uint64_t& argument = exit_->Argument(placer.Next(IsFloating(signature[i])));
      if (signature[i] == Kind::kRef) visit(gc::Slot(gc::AddressOf(&argument)));
    }
    return;
  }
  const jit::Safepoint& map = safepoint();
  for (unsigned registers = map.reference_registers; registers != 0; registers &= registers - 1) {
    visit(gc::Slot(gc::AddressOf(&exit_->registers[std::countr_zero(registers)])));
  }
  for (const uint32_t word : compiled_->SlotsOf(map))
    visit(gc::Slot(gc::AddressOf(return_slot_ + 1 + word)));
}

int JavaFrame::line() const {
  return bci == kNative ? -2 : method->code().LineAt(method->holder->file->pool, bci);
}

std::string_view JavaFrame::source_file() const {
  const ClassFile& file = *method->holder->file;
  const uint16_t index = file.attributes.FindIndex(file.pool, "SourceFile");
  return index != 0 ? file.pool.Text(index) : "";
}

std::string JavaFrame::ToString() const {
  const std::string place =
      bci == kNative ? "Native Method" : fmt::format("{}:{}", source_file(), line());
  return fmt::format("{}.{}({})", method->holder->JavaName(), method->name(), place);
}

bool JavaFrame::hidden() const {
  const Class& holder = *method->holder;
  if (holder.hidden) return true;
  const bool may_be_marked =
      holder.name.starts_with("java/lang/invoke/") || holder.name.starts_with("java/security/");
  return may_be_marked && method->HasAnnotation("Ljdk/internal/vm/annotation/Hidden;");
}

void ForEachJavaFrame(FrameWalker frame, const std::function<bool(JavaFrame)>& visit) {
  for (; frame.Valid(); frame.Next()) {
    if (frame.compiled() == nullptr) {
      const bool is_native =
          frame.exit().registers[jit::kR11] == static_cast<uint64_t>(jit::Helper::kNative);
      if (is_native && !visit({frame.exit().callee, JavaFrame::kNative})) return;
      continue;
    }
    uint64_t level = 0;
    for (uint32_t index = frame.safepoint().position; index != jit::Position::kNoCaller;) {
      const jit::Position& position = frame.compiled()->positions[index];
      const bool is_elsewhere = level++ < frame.frames_resumed() || position.continued;
      if (!is_elsewhere && !visit({position.method, position.bci})) return;
      index = position.caller;
    }
  }
}

void Unwind(Thread& thread) {
  jit::ExitFrame& exit = *thread.last_exit;
  exit.resume_at = &exit.return_pc;
  unsigned frames = 0;
  while (const jit::CompiledMethod* compiled = thread.vm().compiler.code().Find(*exit.resume_at)) {
    if (++frames > kFramesBetweenPolls) {
      // As if this frame had called the runtime, in place of the callee that has now gone.
      *--exit.resume_at = thread.vm().compiler.stubs().runtime;
      exit.registers[jit::kR11] = static_cast<uint64_t>(jit::Helper::kGoOnUnwinding);
      return;
    }
    if (const uint32_t landing = compiled->SafepointAt(*exit.resume_at).landing_offset) {
      *exit.resume_at = compiled->code.begin + landing;
      exit.registers[jit::kR11] = std::exchange(thread.exception, Ref()).address();
      return;
    }
    exit.resume_at = CallersReturnSlot(exit.resume_at, *compiled);
    if (exit.resume_at == thread.watermark.slot) thread.vm().heap.CrossWatermark(thread);
  }
}

}  // namespace kelpie::vm
