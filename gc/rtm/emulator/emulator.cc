// Runs RTM transactions on any x86-64, in a seeded run.
//
// A thread that calls Engage() goes on under Unicorn, an instruction at a time, and may lose its
// turn between any two. It returns to the real processor when, outside a transaction, it calls the
// host or a system library. Inside one, either is an abort, as a system call would be. There are no
// store buffers: the Spin model covers those.

#include <link.h>

#include <algorithm>
#include <csignal>
#include <deque>
#include <optional>
#include <random>
#include <span>
#include <unordered_map>
#include <utility>
#include <vector>

#include "gc/base/check.h"
#include "gc/base/host.h"
#include "gc/base/log.h"
#include "gc/base/reservation.h"
#include "gc/rtm/emulation.h"
#include "gc/rtm/emulator/cache.h"
#include "gc/rtm/emulator/decode.h"
#include "gc/rtm/emulator/footprint.h"
#include "gc/rtm/emulator/handover.h"
#include "gc/rtm/rtm.h"

namespace kelpie::gc {
namespace {

using Kind = Special::Kind;

constexpr size_t kStackSize = 512 * kKiB;

// A turn is up to 2^n instructions, for an n up to this. Most switches thus come after just a few,
// and most instructions are in long turns, which keeps the cost down.
constexpr uint64_t kLongestTurnBits = 13;

// These keep state for each OS thread, such as malloc's, so two threads must never be in one at
// once.
constexpr std::array kSystemLibraries = {"/libc.so",     "/libm.so",  "/libstdc++.so",
                                         "/libgcc_s.so", "/ld-linux", "linux-vdso"};

std::vector<Range> SystemLibraries() {
  std::vector<Range> ranges;
  dl_iterate_phdr(
      [](dl_phdr_info* object, size_t, void* out) {
        const std::string_view name = object->dlpi_name;
        const auto is_named = [name](const char* part) {
          return name.find(part) != std::string::npos;
        };
        if (std::ranges::none_of(kSystemLibraries, is_named)) return 0;
        for (const ElfW(Phdr) & segment : std::span(object->dlpi_phdr, object->dlpi_phnum)) {
          const Address begin = object->dlpi_addr + segment.p_vaddr;
          if ((segment.p_flags & PF_X) != 0)
            static_cast<std::vector<Range>*>(out)->push_back({begin, begin + segment.p_memsz});
        }
        return 0;
      },
      &ranges);
  return ranges;
}

class Emulator final : public Processor, private Machine::Observer {
 public:
  explicit Emulator(const EmulatorOptions& options)
      : options_(options),
        read_cache_(options.read_cache,
                    options.quad_age ? Cache::Policy::kQuadAge : FirstPolicy()) {
    Check(host().seeded(), "the RTM emulator needs a seeded host");
    if (options.quad_age) read_cache_.Fill(random_);
  }

  std::string_view name() const override { return "emulated"; }

  void Engage() override {
    // Only emulated code can see this set.
    if (running_ != nullptr) return;
    Core& core = OwnCore();
    KelpieHandOver(
        &core.handed_over(), [](void* argument) { static_cast<Core*>(argument)->Run(); }, &core);
  }

  void Load(Range memory) override {
    Core& core = OwnCore();
    for (Address line = memory.begin; line < memory.end; line += kCacheLine) FillCaches(core, line);
  }

  void Flush(Range memory) override {
    host();
    for (Address line = memory.begin; line < memory.end; line += kCacheLine) {
      const uint64_t number = PhysicalNumber(line);
      read_cache_.Invalidate(number, line);
      for (Core& core : cores_) core.write_cache.Invalidate(number, line);
    }
  }

 private:
  // What one thread runs on when it is engaged.
  struct Core {
    explicit Core(Emulator& owner)
        : emulator(owner),
          suspended(owner.machine_),
          at_begin(owner.machine_),
          write_cache(owner.options_.write_cache, owner.FirstPolicy()) {}

    RegisterFile& handed_over() const {
      return *At<RegisterFile>(stack.end() - AlignUp(sizeof(RegisterFile), 16));
    }
    void Run() { emulator.Run(*this); }

    // Dooms the transaction, unless something has already.
    void Doom(uint32_t status) {
      if (!doomed) doomed = status;
    }

    Emulator& emulator;
    Reservation stack{kStackSize};
    Machine::Snapshot suspended;
    Machine::Snapshot at_begin;
    Cache write_cache;
    const void* thread = host().current_thread();
    Address pc = 0;
    uint64_t turn = 0;  // Instructions left of it.
    Address last_line = 0;

    unsigned depth = 0;  // Of nested transactions.
    Address fallback = 0;
    uint64_t until_spurious_abort = 0;
    std::optional<uint32_t> doomed;
    Footprint footprint;
  };

  bool Has(Fault fault) const { return options_.fault == fault; }

  Cache::Policy FirstPolicy() const {
    return options_.true_lru ? Cache::Policy::kLru : Cache::Policy::kTree;
  }

  // A thread keeps its core, and so finds the cache as it left it. Asking the host leaves
  // emulation.
  Core& OwnCore() {
    const auto own = std::ranges::find(cores_, host().current_thread(), &Core::thread);
    return own != cores_.end() ? *own : cores_.emplace_back(*this);
  }

  void Run(Core& core) {
    RegisterFile& registers = core.handed_over();
    machine_.Load(registers);
    core.pc = registers.rip;
    core.turn = NewTurn();
    for (bool emulating = true; emulating;) {
      core.last_line = 0;
      running_ = &core;
      const bool faulted = !machine_.Run(core.pc);
      running_ = nullptr;
      emulating = Attend(core, faulted);
    }
    machine_.Store(registers);
    registers.rip = core.pc;
  }

  // Deals with whatever has stopped the machine. Returns false if it is for the real processor.
  bool Attend(Core& core, bool faulted) {
    if (core.turn == 0 && !core.doomed && !faulted) {
      Yield(core);
      return true;
    }
    if (!faulted && !core.doomed && Decode(core.pc).kind == Kind::kPopCount) {
      running_ = &core;
      const Address next = machine_.PopCount(core.pc);
      running_ = nullptr;
      faulted = next == 0;
      if (!faulted) {
        core.pc = next;
        return true;
      }
    }
    const Special special =
        faulted || LeavesEmulation(core.pc) ? Special{Kind::kNativeOnly} : Decode(core.pc);
    if (core.depth != 0 && special.kind >= Kind::kUnfriendly && !core.doomed) {
      gc_log.Debug("emulator: the instruction at {:#x} {}, which aborts its transaction", core.pc,
                   faulted ? "faults" : "is not transactional");
      core.Doom(0);
    }
    if (core.doomed) {
      if (!Has(Fault::kKeepsWrites)) core.footprint.Hide();
      Abort(core);
      return true;
    }
    if (special.kind == Kind::kNativeOnly) return false;
    core.pc = special.next;
    Execute(core, special);
    return true;
  }

  void Execute(Core& core, Special instruction) {
    switch (instruction.kind) {
      case Kind::kXBegin:
        if (Has(Fault::kIllegalInstruction)) std::ignore = std::raise(SIGILL);
        while (Has(Fault::kHangs)) host().Relax(0);
        if (core.depth++ != 0) return;
        if (Has(Fault::kAlwaysAborts) || (Has(Fault::kOftenAborts) && host().Random(10) != 0))
          core.Doom(0);
        core.at_begin.Save();
        core.fallback = instruction.next + instruction.operand;
        core.until_spurious_abort =
            options_.abort_every != 0 ? 1 + host().Random(2 * options_.abort_every - 1) : 0;
        return;
      case Kind::kXEnd:
        Check(core.depth != 0, "XEND outside a transaction, which is a general protection fault");
        if (--core.depth != 0) return;
        if (Has(Fault::kLosesWrites)) core.footprint.Hide();
        core.footprint.Clear();
        // Just after a commit is where the protocol has the most to prove.
        if (host().Random(2) == 0) core.turn = 0;
        return;
      case Kind::kXAbort:
        if (core.depth != 0 && !Has(Fault::kIgnoresXAbort))
          core.Doom(kAbortExplicit | static_cast<uint32_t>(instruction.operand)
                                         << kAbortArgumentShift);
        return;
      default: return machine_.SetZeroFlagAlone(core.depth == 0);
    }
  }

  // The footprint is hidden.
  void Abort(Core& core) {
    core.footprint.Clear();
    if (!Has(Fault::kKeepsRegisters)) core.at_begin.Restore();
    const uint32_t status =
        std::exchange(core.doomed, {}).value_or(0) | (core.depth > 1 ? kAbortNested : 0);
    machine_.SetRax(Has(Fault::kGivesNoStatus) ? 0 : status);
    core.depth = 0;
    core.pc = core.fallback;
  }

  void Yield(Core& core) {
    core.suspended.Save();
    if (!Has(Fault::kLeaksWrites)) core.footprint.Hide();
    host().Relax(0);
    if (Has(Fault::kLeaksWrites)) core.footprint.Hide();
    core.turn = NewTurn();
    if (Has(Fault::kOneProcessor) && core.depth != 0) core.Doom(0);
    if (Has(Fault::kMissesConflicts)) core.footprint.Overlook();
    if (!core.doomed && !core.footprint.Reveal()) core.Doom(kAbortConflict | kAbortRetry);
    core.doomed ? Abort(core) : core.suspended.Restore();
  }

  uint64_t NewTurn() const {
    if (!options_.interleave) return UINT64_MAX;
    return 1 + host().Random(uint64_t{1} << host().Random(kLongestTurnBits + 1));
  }

  bool LeavesEmulation(Address pc) {
    if (pc == AddressOf(&host)) return true;
    if (pc / kPageSize == friendly_page_) return false;
    if (std::ranges::any_of(system_libraries_, [pc](Range code) { return code.Contains(pc); }))
      return true;
    friendly_page_ = pc / kPageSize;
    return false;
  }

  bool BeforeInstruction(Address pc) override {
    Core& core = *running_;
    core.pc = pc;
    if (core.turn == 0) return false;
    if (core.depth != 0 && --core.until_spurious_abort == 0) core.Doom(0);
    if (core.doomed || LeavesEmulation(pc)) return false;
    const Kind kind = Decode(pc).kind;
    if (kind == Kind::kPrefetch || kind == Kind::kPrefetchToWrite) {
      Prefetch(core, machine_.OperandAddress(pc), kind == Kind::kPrefetchToWrite);
    } else if (kind != Kind::kNone && (kind != Kind::kUnfriendly || core.depth != 0)) {
      return false;
    }
    --core.turn;
    return true;
  }

  void BeforeAccess(Range bytes, bool write) override {
    Core& core = *running_;
    for (Address line = bytes.begin / kCacheLine * kCacheLine; line < bytes.end;
         line += kCacheLine) {
      if (std::exchange(core.last_line, line) == line && !write) continue;
      const Range part = {std::max(bytes.begin, line), std::min(bytes.end, line + kCacheLine)};
      const uint64_t mask = ~uint64_t{0} >> (kCacheLine - part.size()) << (part.begin - line);
      if (core.depth != 0) core.footprint.Record(line, write ? mask : 0);
      Snoop(core, line, write);
      FillCaches(core, line);
    }
  }

  // It takes the line from other cores as an access would, but adds nothing to a transaction.
  void Prefetch(Core& core, Address address, bool to_write) {
    const Address line = address / kCacheLine * kCacheLine;
    if (line < kPageSize) return;
    Snoop(core, line, to_write);
    FillCaches(core, line);
  }

  // As on shipped processors, the transaction that already holds a line is the one to abort.
  void Snoop(const Core& requester, Address line, bool write) {
    if (Has(Fault::kMissesConflicts)) return;
    for (Core& other : cores_) {
      if (&other == &requester || other.depth == 0) continue;
      const Footprint::Use use = other.footprint.UseOf(line);
      if (use == Footprint::Use::kWritten || (write && use == Footprint::Use::kRead))
        other.Doom(kAbortConflict | kAbortRetry);
    }
  }

  // Caches are indexed by physical address. Numbering pages as they are met stands in for that, and
  // makes a run independent of where the system has put things. Two scattered pages may get the
  // same number, which does no harm, as it only chooses their sets.
  uint64_t PhysicalNumber(Address line) {
    const auto [entry, is_new] = frames_.try_emplace(line / kPageSize, frames_.size());
    if (is_new && options_.scatters_pages()) entry->second = static_cast<uint32_t>(random_());
    return (entry->second * kPageSize + line % kPageSize) / kCacheLine;
  }

  // The last level sees only what misses the first, and holds all that the first does.
  void FillCaches(Core& core, Address line) {
    const uint64_t number = PhysicalNumber(line);
    const Cache::Result first = core.write_cache.Access(number, line);
    if (first.hit) return;
    if (core.footprint.UseOf(first.evicted) == Footprint::Use::kWritten) core.Doom(kAbortCapacity);
    const Address evicted = read_cache_.Access(number, line).evicted;
    if (evicted <= Cache::kOtherData) return;
    const uint64_t evicted_number = PhysicalNumber(evicted);
    for (Core& any : cores_) {
      any.write_cache.Invalidate(evicted_number, evicted);
      if (any.footprint.UseOf(evicted) != Footprint::Use::kNone) any.Doom(kAbortCapacity);
    }
  }

  const EmulatorOptions options_;
  Machine machine_{*this};
  std::mt19937_64 random_{host().Random(UINT64_MAX)};
  Cache read_cache_;  // Shared by all cores.
  std::deque<Core> cores_;
  std::unordered_map<Address, uint64_t> frames_;
  const std::vector<Range> system_libraries_ = SystemLibraries();
  Address friendly_page_ = 0;

  // On a line of its own, since emulated code reads it.
  alignas(kCacheLine) Core* volatile running_ = nullptr;
};

}  // namespace

extern "C" Processor* KelpieNewEmulator(const EmulatorOptions* options) {
  return new Emulator(*options);
}

}  // namespace kelpie::gc
