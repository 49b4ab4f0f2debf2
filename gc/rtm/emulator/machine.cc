#include "gc/rtm/emulator/machine.h"

#include <Zydis/Zydis.h>
#include <malloc.h>
#include <unicorn/unicorn.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <fstream>
#include <string>
#include <utility>

#include "gc/base/check.h"

namespace kelpie::gc {
namespace {

constexpr std::array kGeneral = {UC_X86_REG_RAX, UC_X86_REG_RCX, UC_X86_REG_RDX, UC_X86_REG_RBX,
                                 UC_X86_REG_RSP, UC_X86_REG_RBP, UC_X86_REG_RSI, UC_X86_REG_RDI,
                                 UC_X86_REG_R8,  UC_X86_REG_R9,  UC_X86_REG_R10, UC_X86_REG_R11,
                                 UC_X86_REG_R12, UC_X86_REG_R13, UC_X86_REG_R14, UC_X86_REG_R15};

// Unicorn keeps bitmaps of what is mapped, so a huge reservation is mapped a window at a time; and
// it can have only so many mappings.
constexpr size_t kWindow = 64 * kMiB;
constexpr size_t kMaxMappings = 256;

constexpr uint64_t kDefaultMxcsr = 0x1F80;

void Require(uc_err status) {
  if (status != UC_ERR_OK) Fatal(std::string("the RTM emulator failed: ") + uc_strerror(status));
}

template <typename Callback>
void AddHook(uc_engine* engine, int type, Callback* callback, void* data) {
  uc_hook hook = 0;
  Require(uc_hook_add(engine, &hook, type, reinterpret_cast<void*>(callback), data, 1, 0));
}

// An instruction that is about to run, and the values of its operands.
class Decoded {
 public:
  Decoded(uc_engine* engine, Address pc) : engine_(engine) {
    ZydisDecoder decoder;
    ZydisDecodedInstruction instruction;
    ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
    ZydisDecoderDecodeFull(&decoder, At<void>(pc), ZYDIS_MAX_INSTRUCTION_LENGTH, &instruction,
                           operands_.data());
    next_ = pc + instruction.length;
  }

  const ZydisDecodedOperand& operator[](size_t index) const { return operands_.at(index); }
  Address next() const { return next_; }

  uint64_t Read(ZydisRegister reg) const {
    uint64_t value = reg == ZYDIS_REGISTER_RIP ? next_ : 0;
    if (reg != ZYDIS_REGISTER_RIP && reg != ZYDIS_REGISTER_NONE)
      uc_reg_read(engine_, kGeneral.at(ZydisRegisterGetId(reg)), &value);
    return value;
  }

  Address AddressOfOperand(size_t index) const {
    const auto& memory = (*this)[index].mem;
    return Read(memory.base) + Read(memory.index) * memory.scale + memory.disp.value;
  }

 private:
  uc_engine* engine_;
  std::array<ZydisDecodedOperand, ZYDIS_MAX_OPERAND_COUNT> operands_;
  Address next_;
};

}  // namespace

Machine::Snapshot::Snapshot(Machine& machine) : machine_(machine) {
  Require(uc_context_alloc(machine.engine_, &context_));
}
Machine::Snapshot::~Snapshot() { uc_context_free(context_); }
void Machine::Snapshot::Save() { Require(uc_context_save(machine_.engine_, context_)); }
void Machine::Snapshot::Restore() const { Require(uc_context_restore(machine_.engine_, context_)); }

Machine::Machine(Observer& observer) : observer_(observer) {
  // A doomed transaction may touch what has been freed, so that must stay mapped.
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_TRIM_THRESHOLD, -1);

  Require(uc_open(UC_ARCH_X86, UC_MODE_64, &engine_));
  Require(uc_ctl_set_cpu_model(engine_, UC_CPU_X86_WESTMERE));
  const Address thread_pointer = AddressOf(__builtin_thread_pointer());
  Require(uc_reg_write(engine_, UC_X86_REG_FS_BASE, &thread_pointer));
  Require(uc_reg_write(engine_, UC_X86_REG_MXCSR, &kDefaultMxcsr));

  AddHook(
      engine_, UC_HOOK_CODE,
      +[](uc_engine* engine, uint64_t pc, uint32_t, Machine* self) {
        if (!self->observer_.BeforeInstruction(pc)) uc_emu_stop(engine);
      },
      this);
  AddHook(
      engine_, UC_HOOK_MEM_READ | UC_HOOK_MEM_WRITE,
      +[](uc_engine*, uc_mem_type type, uint64_t address, int size, int64_t, Machine* self) {
        const Range bytes = {address, address + size};
        if (self->Permits(bytes, type == UC_MEM_WRITE))
          self->observer_.BeforeAccess(bytes, type == UC_MEM_WRITE);
      },
      this);
  AddHook(
      engine_, UC_HOOK_MEM_UNMAPPED,
      +[](uc_engine*, uc_mem_type, uint64_t address, int, int64_t, Machine* self) {
        return self->Permits({address, address + 1}, false);
      },
      this);
}

Machine::~Machine() { uc_close(engine_); }

bool Machine::Permits(Range bytes, bool write) {
  for (Address next = bytes.begin; next < bytes.end;) {
    auto after = mapped_.upper_bound(next);
    if (after == mapped_.begin() || std::prev(after)->second.end <= next) {
      if (!MapAround(next)) return false;
      after = mapped_.upper_bound(next);
    }
    if (write && !std::prev(after)->second.writable) return false;
    next = std::prev(after)->second.end;
  }
  return bytes.begin < bytes.end;
}

bool Machine::MapAround(Address address) {
  std::ifstream maps("/proc/self/maps");
  Range range;
  std::string rights;
  char dash = 0;
  while (!range.Contains(address) && maps >> std::hex >> range.begin >> dash >> range.end >> rights)
    maps.ignore(kMiB, '\n');
  if (!range.Contains(address) || rights[0] != 'r') return false;

  const Address window = address / kWindow * kWindow;
  range = {std::max(range.begin, window), std::min(range.end, window + kWindow)};
  const auto after = mapped_.upper_bound(address);
  if (after != mapped_.end()) range.end = std::min(range.end, after->first);
  if (after != mapped_.begin()) range.begin = std::max(range.begin, std::prev(after)->second.end);
  const bool writable = rights[1] == 'w';
  Require(uc_mem_map_ptr(
      engine_, range.begin, range.size(),
      UC_PROT_READ | (writable ? UC_PROT_WRITE : 0) | (rights[2] == 'x' ? UC_PROT_EXEC : 0),
      At<void>(range.begin)));
  mapped_[range.begin] = {range.end, writable};
  return true;
}

bool Machine::Run(Address pc) {
  if (mapped_.size() > kMaxMappings) {
    for (const auto& [begin, mapping] : std::exchange(mapped_, {}))
      Require(uc_mem_unmap(engine_, begin, mapping.end - begin));
    Require(uc_ctl_flush_tlb(engine_));  // Despite its name, this forgets translated code.
  }
  return uc_emu_start(engine_, pc, ~uint64_t{0}, 0, 0) == UC_ERR_OK;
}

Address Machine::OperandAddress(Address pc) const {
  return Decoded(engine_, pc).AddressOfOperand(0);
}

Address Machine::PopCount(Address pc) {
  const Decoded operands(engine_, pc);
  const ZydisDecodedOperand& source = operands[1];
  const size_t width = source.size / 8;
  uint64_t value = 0;
  if (source.type == ZYDIS_OPERAND_TYPE_REGISTER) {
    value = operands.Read(source.reg.value) << (64 - source.size);
  } else {
    const Address address = operands.AddressOfOperand(1);
    if (!Permits({address, address + width}, false)) return 0;
    observer_.BeforeAccess({address, address + width}, false);
    std::memcpy(&value, At<void>(address), width);
  }
  const uint64_t count = std::popcount(value);
  uc_reg_write(engine_, kGeneral.at(ZydisRegisterGetId(operands[0].reg.value)), &count);
  SetZeroFlagAlone(count == 0);
  return operands.next();
}

void Machine::Load(const RegisterFile& registers) {
  for (size_t i = 0; i < kGeneral.size(); ++i) {
    uc_reg_write(engine_, kGeneral[i], &registers.general[i]);
    uc_reg_write(engine_, static_cast<int>(UC_X86_REG_XMM0 + i), registers.xmm[i].data());
  }
  uc_reg_write(engine_, UC_X86_REG_EFLAGS, &registers.flags);
}

void Machine::Store(RegisterFile& registers) const {
  for (size_t i = 0; i < kGeneral.size(); ++i) {
    uc_reg_read(engine_, kGeneral[i], &registers.general[i]);
    uc_reg_read(engine_, static_cast<int>(UC_X86_REG_XMM0 + i), registers.xmm[i].data());
  }
  registers.flags = 0;
  uc_reg_read(engine_, UC_X86_REG_EFLAGS, &registers.flags);
}

void Machine::SetRax(uint64_t value) { uc_reg_write(engine_, UC_X86_REG_RAX, &value); }

void Machine::SetZeroFlagAlone(bool set) {
  constexpr uint64_t kAlwaysSet = 0x2;
  constexpr uint64_t kZero = 0x40;
  const uint64_t flags = kAlwaysSet | (set ? kZero : 0);
  uc_reg_write(engine_, UC_X86_REG_EFLAGS, &flags);
}

}  // namespace kelpie::gc
