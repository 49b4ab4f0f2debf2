#include "jit/back/stubs.h"

#include <vector>

#include "jit/back/assembler.h"
#include "jit/profile.h"

namespace kelpie::jit {
namespace {

using RegisterList = std::vector<Register>;

RegisterList ArgumentRegisters() {
  RegisterList list(kIntegerArguments.begin(), kIntegerArguments.end());
  for (Register i = 0; i < kFloatArguments; ++i) list.push_back(kXmm0 + i);
  return list;
}

RegisterList AllRegisters() {
  RegisterList list;
  for (Register reg = 0; reg < kXmm15; ++reg) {
    if (reg != kRsp && reg != kR15) list.push_back(reg);
  }
  return list;
}

// `array` is where an array of kRegisterCount words is.
void Transfer(Assembler& a, const RegisterList& registers, const x86::Mem& array, bool store) {
  for (const Register reg : registers) {
    const x86::Mem word = array.cloneAdjusted(static_cast<int64_t>(reg * gc::kWordSize));
    if (IsXmm(reg)) {
      store ? a.movsd(word, Xmm(reg)) : a.movsd(Xmm(reg), word);
    } else {
      store ? a.mov(word, Gp64(reg)) : a.mov(Gp64(reg), word);
    }
  }
}

// Calls C++ from a stub whose frame has `size` bytes. With frame pointers, it adds a link that
// names the stub's caller.
void CallOut(Assembler& a, const Target& target, const x86::Gp& function, size_t size) {
  if (!target.frame_pointers) return static_cast<void>(a.call(function));
  a.push(x86::qword_ptr(x86::rsp, static_cast<int32_t>(size)));
  a.push(x86::rbp);
  a.mov(x86::rbp, x86::rsp);
  a.call(function);
  a.pop(x86::rbp);
  a.add(x86::rsp, gc::kWordSize);
}

void EmitExit(Assembler& a, const Target& target, const RegisterList& saved,
              const RegisterList& restored) {
  constexpr size_t kSize = offsetof(ExitFrame, return_pc);
  static_assert(kSize % 16 == 8, "calls need an aligned stack");
  const x86::Mem registers = x86::ptr(x86::rsp, offsetof(ExitFrame, registers));
  a.LeaveTransaction(target);
  a.sub(x86::rsp, kSize);
  Transfer(a, saved, registers, /*store=*/true);
  a.mov(x86::rdi, x86::r15);
  a.mov(x86::rsi, x86::rsp);
  a.mov(x86::rax, gc::AddressOf(target.enter_runtime));
  CallOut(a, target, x86::rax, kSize);
  // The thread may have moved to another carrier.
  a.mov(x86::r15, x86::rax);
  Transfer(a, restored, registers, /*store=*/false);
  a.mov(x86::rsp, x86::ptr(x86::rsp, offsetof(ExitFrame, resume_at)));
  a.ret();
}

void EmitInvoke(Assembler& a, const Target& target) {
  const std::array kept = {x86::rbx, x86::rbp, x86::r12, x86::r13, x86::r14, x86::r15};
  constexpr size_t kOutgoing = (kMaxArguments + 1) * gc::kWordSize;
  for (const x86::Gp& reg : kept) a.push(reg);
  a.sub(x86::rsp, kOutgoing);
  a.mov(x86::r15, x86::rdi);
  a.mov(x86::r11, x86::rsi);

  const Label next = a.newLabel();
  const Label copied = a.newLabel();
  a.mov(x86::rcx, x86::ptr(x86::r11, offsetof(Invocation, stack_words)));
  a.bind(next);
  a.sub(x86::rcx, 1);
  a.js(copied);
  a.mov(x86::rax, x86::ptr(x86::r11, x86::rcx, 3, offsetof(Invocation, stack)));
  a.mov(x86::ptr(x86::rsp, x86::rcx, 3), x86::rax);
  a.jmp(next);
  a.bind(copied);

  Transfer(a, ArgumentRegisters(), x86::ptr(x86::r11, offsetof(Invocation, registers)),
           /*store=*/false);
  a.mov(x86::rax, x86::ptr(x86::r11, offsetof(Invocation, method)));
  a.call(x86::qword_ptr(x86::rax, offsetof(vm::Method, entry)));
  a.LeaveTransaction(target);
  a.add(x86::rsp, kOutgoing);
  for (size_t i = kept.size(); i-- > 0;) a.pop(kept[i]);
  a.ret();
}

void EmitDispatch(Assembler& a, const Label& runtime) {
  using Entry = vm::Class::InterfaceEntry;
  const Label go = a.newLabel();
  const Label no_index = a.newLabel();
  const Label next = a.newLabel();
  const Label miss = a.newLabel();
  a.mov(x86::r11d, x86::dword_ptr(x86::rdi));
  a.movsxd(x86::rax, x86::dword_ptr(x86::r10, offsetof(vm::Method, vtable_index)));
  a.test(x86::eax, x86::eax);
  a.js(no_index);
  a.mov(x86::eax, x86::dword_ptr(x86::r11, x86::rax, 2, sizeof(vm::Class)));
  a.bind(go);
  a.jmp(x86::qword_ptr(x86::rax, offsetof(vm::Method, entry)));

  a.bind(no_index);
  a.cmp(x86::eax, vm::Method::kDirect);
  a.mov(x86::eax, x86::r10d);
  a.je(go);
  a.mov(x86::eax, x86::dword_ptr(x86::r10, offsetof(vm::Method, interface_offset)));
  // Two loads will do, as an entry never changes once it has been filled.
  a.cmp(x86::r10d, x86::dword_ptr(x86::r11, x86::rax));
  a.mov(x86::eax, x86::dword_ptr(x86::r11, x86::rax, 0, sizeof(uint32_t)));
  a.je(go);

  a.add(x86::r11, offsetof(vm::Class, interface_overflow) - offsetof(Entry, next));
  a.bind(next);
  a.mov(x86::r11, x86::qword_ptr(x86::r11, offsetof(Entry, next)));
  a.test(x86::r11, x86::r11);
  a.jz(miss);
  a.cmp(x86::r10d, x86::dword_ptr(x86::r11, offsetof(Entry, declared)));
  a.jne(next);
  a.mov(x86::eax, x86::dword_ptr(x86::r11, offsetof(Entry, selected)));
  a.jmp(go);

  a.bind(miss);
  a.mov(x86::r11d, static_cast<int>(Helper::kSelect));
  a.jmp(runtime);
}

void EmitRecordClass(Assembler& a) {
  const auto field = [](size_t array, size_t index) {
    return x86::dword_ptr(x86::rax, static_cast<int32_t>(array + index * sizeof(uint32_t)));
  };
  const auto count = [&](size_t index) {
    a.inc(field(offsetof(vm::Site, counts), index));
    a.pop(x86::rax);
    a.ret(gc::kWordSize);
  };
  a.push(x86::rax);
  a.mov(x86::rax, x86::ptr(x86::rsp, 2 * gc::kWordSize));
  for (const size_t index : {0, 1}) {
    const x86::Mem klass = field(offsetof(vm::Site, classes), index);
    const Label same = a.newLabel();
    const Label other = a.newLabel();
    a.cmp(klass, x86::r11d);
    a.je(same);
    a.cmp(klass, 0);
    a.jne(other);
    a.mov(klass, x86::r11d);
    a.bind(same);
    count(index);
    a.bind(other);
  }
  count(2);
}

void EmitLeaf(Assembler& a, const Target& target, bool keep_xmm) {
  RegisterList kept(kIntegerArguments.begin(), kIntegerArguments.end());
  kept.insert(kept.end(), {kRax, kR10});
  for (Register reg = kXmm0; keep_xmm && reg < kXmm15; ++reg) kept.push_back(reg);
  constexpr size_t kSize = (kRegisterCount + 1) * gc::kWordSize;
  a.sub(x86::rsp, kSize);
  Transfer(a, kept, x86::ptr(x86::rsp), /*store=*/true);
  a.mov(x86::rdi, x86::r15);
  a.lea(x86::rsi, InContext(offsetof(Context, access), 0));
  CallOut(a, target, x86::r11, kSize);
  a.mov(x86::r11, x86::rax);
  Transfer(a, kept, x86::ptr(x86::rsp), /*store=*/false);
  a.add(x86::rsp, kSize);
  a.ret();
}

}  // namespace

Stubs::Stubs(CodeCache& cache, const Target& target) {
  Assembler a;
  std::vector<std::pair<gc::Address*, Label>> entries;
  const auto begin = [&](gc::Address& entry) {
    a.align(asmjit::AlignMode::kCode, 16);
    a.bind(entries.emplace_back(&entry, a.newLabel()).second);
    return entries.back().second;
  };

  gc::Address invoke_entry = 0;
  begin(invoke_entry);
  EmitInvoke(a, target);

  const Label runtime_label = begin(runtime);
  EmitExit(a, target, AllRegisters(), AllRegisters());

  begin(compile);
  a.mov(x86::r11d, static_cast<int>(Helper::kCompile));
  a.jmp(runtime_label);

  begin(watermark);
  a.sub(x86::rsp, gc::kWordSize);
  a.mov(x86::r11d, static_cast<int>(Helper::kWatermark));
  a.jmp(runtime_label);

  begin(native);
  a.mov(x86::r11d, static_cast<int>(Helper::kNative));
  RegisterList saved = ArgumentRegisters();
  saved.insert(saved.end(), {kRax, kR11});
  EmitExit(a, target, saved, {kRax, kXmm0, kR11});

  begin(dispatch);
  EmitDispatch(a, runtime_label);

  begin(record_class);
  EmitRecordClass(a);

  begin(leaf);
  EmitLeaf(a, target, /*keep_xmm=*/false);
  begin(leaf_keeping_xmm);
  EmitLeaf(a, target, /*keep_xmm=*/true);

  const gc::Range code = a.Install(cache);
  for (const auto& [entry, label] : entries) *entry = code.begin + a.OffsetOf(label);
  invoke = gc::At<Result(Context*, const Invocation*)>(invoke_entry);
  auto* method = vm::ClassGroup::Permanent().New<vm::Method>();
  method->entry.store(dispatch);
  dispatcher = method;
}

}  // namespace kelpie::jit
