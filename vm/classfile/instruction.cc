#include "vm/classfile/instruction.h"

#include <array>
#include <string_view>

namespace kelpie::vm {
namespace {

using Op = Instruction::Op;

constexpr uint8_t kIinc = 132;
constexpr uint8_t kRet = 169;
constexpr uint8_t kTableSwitch = 170;
constexpr uint8_t kWide = 196;

// What follows an opcode.
enum class Operands : uint8_t {
  kNone,
  kByteValue,
  kShortValue,
  kByteIndex,
  kLocal,  // One byte, or two after `wide`.
  kLocalAndValue,
  kIndex,
  kIndexAndValue,
  kIndexAndTwoBytes,
  kBranch,
  kFarBranch,
  kArrayType,
  kSwitch,
  kInvalid,
};

struct Form {
  Instruction instruction;
  Operands operands = Operands::kInvalid;
};

// Lists the opcodes in numerical order.
class FormTable {
 public:
  constexpr FormTable() {
    AddConstantsAndVariables();
    AddArithmetic();
    AddControl();
    AddObjects();
  }

  constexpr const Form& operator[](uint8_t opcode) const { return forms_[opcode]; }

 private:
  constexpr Instruction& Add(Op op, char kind = 'V', Operands operands = Operands::kNone) {
    forms_[count_] = {{.op = op, .kind = static_cast<Kind>(kind)}, operands};
    return forms_[count_++].instruction;
  }

  constexpr void AddEach(Op op, std::string_view kinds, Operands operands = Operands::kNone) {
    for (const char kind : kinds) Add(op, kind, operands);
  }

  constexpr void AddConstantsAndVariables() {
    Add(Op::kNop);
    Add(Op::kConstant, 'L');
    for (int n = -1; n <= 5; ++n) Add(Op::kConstant, 'I').value = n;
    for (int n = 0; n <= 1; ++n) Add(Op::kConstant, 'J').value = n;
    for (int n = 0; n <= 2; ++n) Add(Op::kConstant, 'F').value = n;
    for (int n = 0; n <= 1; ++n) Add(Op::kConstant, 'D').value = n;
    Add(Op::kConstant, 'I', Operands::kByteValue);
    Add(Op::kConstant, 'I', Operands::kShortValue);
    Add(Op::kLoadConstant, 'I', Operands::kByteIndex);
    AddEach(Op::kLoadConstant, "IJ", Operands::kIndex);
    for (const Op op : {Op::kLoad, Op::kStore}) {
      AddEach(op, "IJFDL", Operands::kLocal);
      for (const char kind : std::string_view("IJFDL")) {
        for (uint16_t local = 0; local < 4; ++local) Add(op, kind).index = local;
      }
      AddEach(op == Op::kLoad ? Op::kArrayLoad : Op::kArrayStore, "IJFDLBCS");
    }
    for (uint16_t words = 1; words <= 2; ++words) Add(Op::kPop).index = words;
    for (int form = 0; form < 6; ++form) {
      Instruction& duplicate = Add(Op::kDuplicate);
      duplicate.index = 1 + form / 3;
      duplicate.value = form % 3;
    }
    Add(Op::kSwap);
  }

  constexpr void AddArithmetic() {
    for (const Op op :
         {Op::kAdd, Op::kSubtract, Op::kMultiply, Op::kDivide, Op::kRemainder, Op::kNegate}) {
      AddEach(op, "IJFD");
    }
    for (const Op op :
         {Op::kShiftLeft, Op::kShiftRight, Op::kShiftRightUnsigned, Op::kAnd, Op::kOr, Op::kXor}) {
      AddEach(op, "IJ");
    }
    Add(Op::kIncrement, 'I', Operands::kLocalAndValue);
    for (const char from : std::string_view("IJFD")) {
      for (const char to : std::string_view("IJFD")) {
        if (from != to) Add(Op::kConvert, from).to = static_cast<Kind>(to);
      }
    }
    for (const char to : std::string_view("BCS")) Add(Op::kConvert, 'I').to = static_cast<Kind>(to);
    Add(Op::kCompare, 'J');
    for (const char kind : std::string_view("FD")) {
      for (const int if_nan : {-1, 1}) Add(Op::kCompare, kind).value = if_nan;
    }
  }

  constexpr void AddBranches(Op op, char kind, int count) {
    for (int i = 0; i < count; ++i) {
      Add(op, kind, Operands::kBranch).comparison = static_cast<Comparison>(i);
    }
  }

  constexpr void AddControl() {
    AddBranches(Op::kIfZero, 'I', 6);
    AddBranches(Op::kIfCompare, 'I', 6);
    AddBranches(Op::kIfCompare, 'L', 2);
    Add(Op::kGoto, 'V', Operands::kBranch);
    Add(Op::kJsr, 'V', Operands::kBranch);
    Add(Op::kRet, 'V', Operands::kLocal);
    AddEach(Op::kSwitch, "II", Operands::kSwitch);
    AddEach(Op::kReturn, "IJFDLV");
  }

  constexpr void AddObjects() {
    for (const Op op : {Op::kGetStatic, Op::kPutStatic, Op::kGetField, Op::kPutField,
                        Op::kInvokeVirtual, Op::kInvokeSpecial, Op::kInvokeStatic}) {
      Add(op, 'V', Operands::kIndex);
    }
    Add(Op::kInvokeInterface, 'V', Operands::kIndexAndTwoBytes);
    Add(Op::kInvokeDynamic, 'V', Operands::kIndexAndTwoBytes);
    Add(Op::kNew, 'V', Operands::kIndex);
    Add(Op::kNewArray, 'V', Operands::kArrayType);
    Add(Op::kNewRefArray, 'L', Operands::kIndex);
    Add(Op::kArrayLength);
    Add(Op::kThrow);
    Add(Op::kCheckCast, 'V', Operands::kIndex);
    Add(Op::kInstanceOf, 'V', Operands::kIndex);
    Add(Op::kMonitorEnter);
    Add(Op::kMonitorExit);
    Add(Op::kNop, 'V', Operands::kInvalid);  // The prefix `wide`.
    Add(Op::kNewMultiArray, 'V', Operands::kIndexAndValue);
    AddBranches(Op::kIfZero, 'L', 2);
    Add(Op::kGoto, 'V', Operands::kFarBranch);
    Add(Op::kJsr, 'V', Operands::kFarBranch);
  }

  std::array<Form, 256> forms_{};
  size_t count_ = 0;
};

constexpr FormTable kForms;
static_assert(kForms[kIinc].instruction.op == Op::kIncrement);
static_assert(kForms[kRet].instruction.op == Op::kRet);
static_assert(kForms[kWide + 1].instruction.op == Op::kNewMultiArray);

// Reads an instruction's bytes.
class Cursor {
 public:
  Cursor(Bytes code, uint32_t bci) : code_(code), start_(bci), position_(bci) {}

  uint32_t position() const { return position_; }

  void Skip(uint64_t count) {
    if (position_ + count > code_.size()) Fail("runs past the end of the code");
    position_ += count;
  }
  uint32_t Unsigned(int bytes) {
    Skip(bytes);
    uint32_t value = 0;
    for (uint32_t i = position_ - bytes; i < position_; ++i) value = value << 8 | code_[i];
    return value;
  }
  int32_t Signed(int bytes) {
    const int unused = 32 - 8 * bytes;
    return static_cast<int32_t>(Unsigned(bytes) << unused) >> unused;
  }
  uint32_t Target(int bytes) {
    const uint64_t target = int64_t{start_} + Signed(bytes);
    if (target >= code_.size()) Fail("jumps out of the code");
    return target;
  }
  void Align() { Skip(-position_ % 4); }

  [[noreturn]] void Fail(const char* what) const {
    Raise(kVerifyError, "The instruction at offset {} {}", start_, what);
  }

 private:
  Bytes code_;
  uint32_t start_;
  uint32_t position_;
};

void SkipSwitch(Cursor& cursor, bool is_table) {
  int64_t count = cursor.Signed(4);
  if (is_table) count = cursor.Signed(4) - count + 1;
  if (count < (is_table ? 1 : 0)) cursor.Fail("is a malformed switch");
  cursor.Skip(count * (is_table ? 4 : 8));
}

Kind ReadArrayType(Cursor& cursor) {
  constexpr std::string_view kKinds = "ZCFDBSIJ";
  const uint32_t type = cursor.Unsigned(1) - 4;
  if (type >= kKinds.size()) cursor.Fail("names no primitive type");
  return static_cast<Kind>(kKinds[type]);
}

}  // namespace

Instruction Instruction::Decode(Bytes code, uint32_t bci) {
  Cursor cursor(code, bci);
  uint8_t opcode = cursor.Unsigned(1);
  const int width = opcode == kWide ? 2 : 1;
  if (width == 2) opcode = cursor.Unsigned(1);
  auto [result, operands] = kForms[opcode];
  if (width == 2 && operands != Operands::kLocal && operands != Operands::kLocalAndValue) {
    operands = Operands::kInvalid;
  }
  switch (operands) {
    case Operands::kNone: break;
    case Operands::kByteValue: result.value = cursor.Signed(1); break;
    case Operands::kShortValue: result.value = cursor.Signed(2); break;
    case Operands::kByteIndex:
    case Operands::kLocal: result.index = cursor.Unsigned(width); break;
    case Operands::kLocalAndValue:
      result.index = cursor.Unsigned(width);
      result.value = cursor.Signed(width);
      break;
    case Operands::kIndex: result.index = cursor.Unsigned(2); break;
    case Operands::kIndexAndValue:
      result.index = cursor.Unsigned(2);
      result.value = static_cast<int32_t>(cursor.Unsigned(1));
      break;
    case Operands::kIndexAndTwoBytes:
      result.index = cursor.Unsigned(2);
      cursor.Skip(2);
      break;
    case Operands::kBranch: result.target = cursor.Target(2); break;
    case Operands::kFarBranch: result.target = cursor.Target(4); break;
    case Operands::kArrayType: result.kind = ReadArrayType(cursor); break;
    case Operands::kSwitch:
      cursor.Align();
      result.target = cursor.Target(4);
      SkipSwitch(cursor, opcode == kTableSwitch);
      break;
    case Operands::kInvalid: cursor.Fail("has a bad opcode");
  }
  result.bci = bci;
  result.next = cursor.position();
  return result;
}

std::vector<Instruction::Case> Instruction::Cases(Bytes code) const {
  Cursor cursor(code, bci);
  const bool is_table = cursor.Unsigned(1) == kTableSwitch;
  cursor.Align();
  cursor.Skip(4);
  int64_t key = cursor.Signed(4);
  if (is_table) cursor.Skip(4);
  std::vector<Case> cases;
  for (; cursor.position() < next; ++key) {
    if (!is_table) key = cursor.Signed(4);
    if (!cases.empty() && key <= cases.back().key) cursor.Fail("has keys that are out of order");
    cases.push_back({static_cast<int32_t>(key), cursor.Target(4)});
  }
  return cases;
}

}  // namespace kelpie::vm
