// Unicorn, set up to run this process's own code on this process's own memory.
#pragma once

#include <array>
#include <cstdint>
#include <map>

#include "gc/base/units.h"

struct uc_struct;
struct uc_context;

namespace kelpie::gc {

// What passes between the real processor and the emulated one. handover.cc relies on the layout.
struct RegisterFile {
  std::array<uint64_t, 16> general;  // By encoding.
  uint64_t rip;
  uint64_t flags;
  std::array<std::array<uint64_t, 2>, 16> xmm;
};

class Machine : NonCopyable {
 public:
  class Observer {
   public:
    virtual ~Observer() = default;

    // Returns false to stop before the instruction.
    virtual bool BeforeInstruction(Address pc) = 0;

    // Only for an access that will not fault.
    virtual void BeforeAccess(Range bytes, bool write) = 0;
  };

  // All the emulated processor's registers.
  class Snapshot : NonCopyable {
   public:
    explicit Snapshot(Machine& machine);
    ~Snapshot();

    void Save();
    void Restore() const;

   private:
    Machine& machine_;
    uc_context* context_ = nullptr;
  };

  explicit Machine(Observer& observer);
  ~Machine();

  // Runs from `pc` until the observer stops it. Returns false if the last instruction that the
  // observer saw has faulted instead, or is one that Unicorn does not know.
  bool Run(Address pc);

  // Executes the POPCNT at `pc`, and returns the address of the next instruction, or zero if it
  // faults.
  Address PopCount(Address pc);

  // What the first operand of the instruction at `pc` refers to. The observer may call this.
  Address OperandAddress(Address pc) const;

  void Load(const RegisterFile& registers);
  void Store(RegisterFile& registers) const;
  void SetRax(uint64_t value);

  // Clears the other arithmetic flags.
  void SetZeroFlagAlone(bool set);

 private:
  struct Mapping {
    Address end;
    bool writable;
  };

  // Maps some of the process's memory around `address`, or returns false if it has none there.
  bool MapAround(Address address);
  bool Permits(Range bytes, bool write);

  Observer& observer_;
  uc_struct* engine_ = nullptr;
  std::map<Address, Mapping> mapped_;
};

}  // namespace kelpie::gc
