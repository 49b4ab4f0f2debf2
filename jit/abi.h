// The contract between compiled code and the runtime.
//
// Registers: R15 holds the Context. R11 and XMM15 are scratch. A call preserves no other register.
// Arguments and results go where the System V ABI puts them, and an int is always zero-extended.
#pragma once

#include <array>
#include <cstdint>

#include "gc/model/barrier.h"
#include "gc/model/mutator.h"
#include "vm/model/class.h"

namespace kelpie::jit {

// General registers by their encoding, and then the XMM registers.
using Register = uint8_t;
inline constexpr Register kRax = 0;
inline constexpr Register kRcx = 1;
inline constexpr Register kRdx = 2;
inline constexpr Register kRsp = 4;
inline constexpr Register kR10 = 10;
inline constexpr Register kR11 = 11;
inline constexpr Register kR15 = 15;
inline constexpr Register kXmm0 = 16;
inline constexpr Register kXmm15 = 31;
inline constexpr Register kRegisterCount = 32;
inline constexpr Register kNoRegister = 0xFF;

inline constexpr std::array<Register, 6> kIntegerArguments = {7, 6, 2, 1, 8, 9};
inline constexpr size_t kFloatArguments = 8;
inline constexpr size_t kMaxArguments = 256;

// Says where each argument of a call goes, in turn.
class ArgumentPlacer {
 public:
  struct Place {
    Register reg;        // Or kNoRegister,
    size_t stack_index;  // and then it is this many words above the return address, less one.
  };

  Place Next(bool floating) {
    if (floating && floats_ < kFloatArguments) return {static_cast<Register>(kXmm0 + floats_++), 0};
    if (!floating && integers_ < kIntegerArguments.size())
      return {kIntegerArguments[integers_++], 0};
    return {kNoRegister, stack_words_++};
  }
  size_t stack_words() const { return stack_words_; }

 private:
  size_t integers_ = 0;
  size_t floats_ = 0;
  size_t stack_words_ = 0;
};

// A mutator, with what compiled code needs to know about the thread that is on it.
struct Context : gc::Mutator {
  uint32_t lock_word = 0;                // An object's status while this thread holds it once.
  const gc::Ref* java_thread = nullptr;  // Where the java.lang.Thread is.
  std::array<uint64_t, 3> arguments{};   // Of the Helper being called.
  gc::Access access;                     // Of the barrier being called.
  int32_t chances_before_trap = 0;       // With Target::trap_stress.
};

// What compiled code asks the runtime to do. Each may collect garbage, and each may throw.
enum class Helper : uint8_t {
  // These take the arguments of a call, and go on with it.
  kCompile,  // The Method is in RAX.
  kSelect,   // The interface method is in R10.
  kNative,   // The Method is in RAX.

  // These take Context::arguments, keep every register, and give their result in R11.
  kEntryPoll,  // Both give Gate::Yieldpoint()'s answer. The first also checks the stack.
  kLoopPoll,
  kOptimise,           // (Method) -> whether it has optimised code, and room on the stack
  kResolve,            // (Link) -> its target
  kNew,                // (Class, length) -> object
  kNewMultiArray,      // (Class, int[] lengths) -> array
  kLock,               // (object)
  kUnlock,             // (object)
  kRegisterFinalizer,  // (object)
  kWatermark,          // A method has returned to Stubs::watermark. This one is not a safepoint.

  // These never return, and must come last: see Returns().
  kThrow,  // (exception)
  kTrap,   // See trap.h.
  kThrowNull,
  kThrowIndex,  // (index, length)
  kThrowDivision,
  kThrowCast,        // (object, Class)
  kThrowArrayStore,  // (object)
  kGoOnUnwinding,    // The runtime itself comes back to this, to poll on its way down a deep stack.
};

inline bool Returns(Helper helper) { return helper < Helper::kThrow; }

// What a stub pushes on the way from compiled code to the runtime. On the way back it reloads the
// registers, sets RSP to `resume_at` and returns. So the runtime can return, or make a tail call,
// or jump to an exception's landing pad, which finds the exception in R11.
struct ExitFrame {
  gc::Address caller_sp() const { return gc::AddressOf(&return_pc + 1); }

  uint64_t& Argument(ArgumentPlacer::Place place) {
    return place.reg != kNoRegister ? registers[place.reg]
                                    : gc::At<uint64_t>(caller_sp())[place.stack_index];
  }

  ExitFrame* previous;  // The runtime's. Between the two are compiled frames, and then C++ ones.
  vm::Method* callee;   // The runtime's: the method whose arguments are in `registers`, if any.
  gc::Address* resume_at;
  uint64_t frames_resumed;  // The runtime's: how many inlined methods a trap has handed over.
  std::array<uint64_t, kRegisterCount> registers;
  gc::Address tail_call;
  gc::Address return_pc;
};

// The arguments of a call from the runtime into compiled code.
struct Invocation {
  uint64_t& Argument(ArgumentPlacer::Place place) {
    return place.reg != kNoRegister ? registers[place.reg] : stack[place.stack_index];
  }

  vm::Method* method;
  uint64_t stack_words;
  std::array<uint64_t, kRegisterCount> registers;
  std::array<uint64_t, kMaxArguments> stack;
};

// Offsets of the fields that lead from a method handle to its code.
struct MethodHandleLayout {
  uint32_t form = 0;     // In MethodHandle.
  uint32_t vmentry = 0;  // In LambdaForm.
  uint32_t method = 0;   // In MemberName.
  uint32_t target = 0;   // In ResolvedMethodName: the Method.
};

// A C function that does what a method does in its common cases, with no yieldpoint. It takes the
// Context before the arguments. In any other case it does nothing, and gives kDeclined, or null if
// its result is a reference.
struct Shortcut {
  static constexpr int64_t kDeclined = INT64_MIN;

  gc::Address function = 0;
  bool writes_elements = false;  // Otherwise it writes nothing that the caller may have loaded.
};

// What the compiler asks of the runtime while compiling. None of this runs Java code or touches the
// heap: the thread is suspended meanwhile, so that compiling never holds up a pause.
class Runtime {
 public:
  virtual ~Runtime() = default;

  // What a Link for this place would hold, or null if finding out would load or initialise a class,
  // or fail. `root` is the method being compiled, whose class can count as initialised if it is
  // static.
  virtual const void* Peek(vm::Method& method, uint32_t bci, const vm::Method& root) = 0;

  virtual vm::Class& PrimitiveArray(vm::Kind element) = 0;
  virtual MethodHandleLayout method_handle_layout() = 0;

  // Whether the runtime implements `method` itself, whatever bytecode it has.
  virtual bool IsReplaced(vm::Method& method) = 0;

  // A C function that does all that `method` does, with no use of the heap; or zero.
  virtual gc::Address LeafFor(vm::Method& method) = 0;

  // Null if there is none.
  virtual const Shortcut* ShortcutFor(vm::Method& method) = 0;
};

// A loop is worth optimising after this many turns for each call that a method would be.
inline constexpr int32_t kTurnsPerCall = 8;

// Everything about this run that shapes the code.
struct Target {
  Runtime* runtime = nullptr;
  Context* (*enter_runtime)(Context*, ExitFrame*) = nullptr;  // The Helper is in R11.
  const gc::Plan* plan = nullptr;
  vm::ObjectLayout layout;
  gc::Address first_entry = 0;      // A Method's entry until it has been compiled.
  gc::Address native_entry = 0;     // That of one which the runtime implements.
  gc::Address attempt_counter = 0;  // Non-zero turns transactions on: see gc/mutators/protocol.h.
  bool counts_polls = false;        // Whether Mutator::countdown is in use.
  bool loop_polls_throw = false;    // Whether handlers must be ready for that.
  bool reuses_code = true;          // Not under an emulator, which remembers what it has run.
  bool removes_objects = true;      // Whether escape analysis is on.
  bool has_avx2 = false;
  bool checks_graphs = false;   // After every pass: see jit/opt/checker.h.
  bool frame_pointers = false;  // RBP links the frames, as in C++, for a profiler.
  int32_t trap_stress = 0;      // Unless zero, about one in so many chances to trap is taken.
  int32_t hot_calls = 0;        // A method is optimised after this many calls. Zero is at once.
};

}  // namespace kelpie::jit
