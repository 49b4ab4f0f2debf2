// A loop that does several turns at once, in the lanes of AVX2 registers: what an Op::kVectorLoop
// stands for.
//
// The node's inputs are the counter's first value, its limit, and whatever the steps name. It does
// as many turns as fill whole registers, or fewer if a yieldpoint is due, and gives the counter's
// next value. The ordinary loop follows it, and does the rest.
#pragma once

#include "jit/ir.h"

namespace kelpie::jit {

struct VectorStep {
  enum class What : uint8_t {
    // Before the first turn.
    kBroadcast,  // Input `input`, in every lane.
    kStartSum,   // What `op` leaves Context::arguments[number] unchanged by.
    // On each turn.
    kCounter,
    kLoad,     // The `kind` at input `input` + (counter + input `offset`) * its size + `number`.
    kStore,    // Of `a`, to the same.
    kCompute,  // `op` on `a` and `b`. A shift is by `number`, and a conversion is `from` to `kind`.
    // After the last turn.
    kEndSum,  // Combines the lanes of `a` with Context::arguments[number], by `op`.
  };

  What what;
  Type type;
  Op op = Op::kAdd;
  Type from = Type::kVoid;
  vm::Kind kind = vm::Kind::kVoid;
  // Registers, counted from zero. Every step has a `result`, if only to work in.
  uint8_t result = 0;
  uint8_t a = 0;
  uint8_t b = 0;
  // Into the node's inputs.
  uint8_t input = 0;
  uint8_t offset = 0;
  int32_t number = 0;
};

struct VectorLoop {
  static constexpr size_t kBytes = 32;

  std::span<VectorStep> steps;
  uint8_t lanes = 0;  // Bytes, chars and shorts are widened to ints.
  uint8_t registers = 0;
};

}  // namespace kelpie::jit
