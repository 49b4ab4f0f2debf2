#include "vm/classfile/verifier.h"

#include <algorithm>
#include <optional>

#include "vm/classfile/flow.h"
#include "vm/classfile/verifier_types.h"

namespace kelpie::vm {
namespace {

using Op = Instruction::Op;
using Type = VerifiedType;

constexpr std::string_view kObject = "Ljava/lang/Object;";
constexpr std::string_view kThrowable = "Ljava/lang/Throwable;";

// How many variables may be compared in all the merges of one method.
constexpr size_t kMaxWork = 200'000'000;

struct Frame {
  std::vector<Type> slots;  // The locals, and then the operand stack.
  bool needs_super_constructor = false;
};

class Verifier {
 public:
  Verifier(const ClassFile& file, const MemberInfo& method, const ClassRelation& is_assignable,
           const ProtectionTest& needs_own_receiver)
      : file_(file),
        needs_own_receiver_(needs_own_receiver),
        method_(method),
        code_(method.code),
        own_type_(DescriptorOfClass(file.name)),
        flow_(code_, 0),
        types_(is_assignable),
        entries_(flow_.blocks().size()),
        dirty_(entries_.size()) {}

  void Run() {
    frame_ = InitialFrame();
    MergeInto(Flow::kEntryBlock, frame_);
    while (std::ranges::count(dirty_, true) != 0) {
      for (const uint32_t index : flow_.order()) {
        if (dirty_[index]) VerifyBlock(index);
      }
    }
  }

 private:
  [[noreturn]] void Fail(std::string_view what) const {
    Raise(kVerifyError, "{} at offset {}", what, bci_);
  }

  void Expect(bool holds, std::string_view wanted, Type found) const {
    if (!holds)
      Fail(fmt::format("Bad type: expected {} but found {}", wanted, types_.Describe(found)));
  }

  Frame InitialFrame() {
    Frame frame = {.needs_super_constructor =
                       method_.name == "<init>" && !file_.super_name.empty()};
    if (!method_.flags.Has(Flags::kStatic)) {
      frame.slots.push_back(frame.needs_super_constructor
                                ? Type{Type::Tag::kUninitialised, Type::kThis}
                                : types_.Of(own_type_));
    }
    for (const std::string_view parameter : MethodType(method_.descriptor).parameters) {
      if (frame.slots.emplace_back(types_.Of(parameter)).is_wide())
        frame.slots.push_back({Type::Tag::kSecondHalf});
    }
    frame.slots.resize(code_.max_locals);
    return frame;
  }

  void MergeInto(uint32_t index, const Frame& frame) {
    if ((work_ += frame.slots.size() + 1) > kMaxWork) Fail("The method is too complex");
    std::optional<Frame>& entry = entries_[index];
    if (!entry) {
      entry = frame;
      dirty_[index] = true;
      return;
    }
    if (entry->slots.size() != frame.slots.size()) Fail("Inconsistent stack height");
    for (size_t i = 0; i < frame.slots.size(); ++i) {
      const Type merged = types_.Merge(entry->slots[i], frame.slots[i]);
      if (merged.tag == Type::Tag::kUnusable && i >= code_.max_locals)
        Fail("Mismatched stack types");
      if (std::exchange(entry->slots[i], merged) != merged) dirty_[index] = true;
    }
    if (frame.needs_super_constructor && !std::exchange(entry->needs_super_constructor, true))
      dirty_[index] = true;
  }

  // A kCatch block takes any exception, and a handler's own code only its type.
  void MergeException(uint32_t index, std::string_view type) {
    if (index == Flow::kUnwindBlock) return;
    if (code_.max_stack == 0) Fail("Operand stack overflow");
    Frame frame = {{frame_.slots.begin(), frame_.slots.begin() + code_.max_locals},
                   frame_.needs_super_constructor};
    frame.slots.push_back(types_.Of(type));
    MergeInto(index, frame);
  }

  void VerifyBlock(uint32_t index) {
    const FlowBlock& block = flow_.blocks()[index];
    dirty_[index] = false;
    frame_ = entries_[index].value_or(Frame());
    bci_ = block.start;
    MergeException(block.on_exception, kThrowable);
    if (block.kind == FlowBlock::Kind::kCatch) {
      const std::string caught =
          DescriptorOfClass(file_.pool.ClassName(code_.handlers[block.handler].class_index));
      Expect(types_.IsAssignable(types_.Of(caught), kThrowable), "a Throwable", types_.Of(caught));
      return MergeException(block.successors[0], caught);
    }
    for (uint32_t next = block.start; next < block.end;) {
      const Instruction instruction = Instruction::Decode(code_.bytes, next);
      bci_ = std::exchange(next, instruction.next);
      locals_changed_ = false;
      Execute(instruction, block);
      // The last instruction's effect is for the next block's handlers to see.
      if (locals_changed_ && next < block.end) MergeException(block.on_exception, kThrowable);
    }
    for (const uint32_t successor : block.successors) MergeInto(successor, frame_);
  }

  // ---- The operand stack and the locals. ----

  void RequireRoom() const {
    if (frame_.slots.size() > size_t{code_.max_locals} + code_.max_stack)
      Fail("Operand stack overflow");
  }

  // The top `words` must be there, and must not begin in the middle of a value.
  void RequireWhole(size_t words) const {
    if (frame_.slots.size() < code_.max_locals + words) Fail("Operand stack underflow");
    const Type lowest = frame_.slots[frame_.slots.size() - words];
    Expect(lowest.tag != Type::Tag::kSecondHalf, "a one-word value", lowest);
  }

  void Push(Type type) {
    frame_.slots.push_back(type);
    if (type.is_wide()) frame_.slots.push_back({Type::Tag::kSecondHalf});
    RequireRoom();
  }
  void Push(Kind kind) { Push(kind == Kind::kRef ? Type::Null() : Type::Primitive(kind)); }
  void Push(std::string_view descriptor) {
    if (descriptor != "V") Push(types_.Of(descriptor));
  }

  Type PopAny() {
    const size_t words =
        frame_.slots.size() > code_.max_locals && frame_.slots.back().tag == Type::Tag::kSecondHalf
            ? 2
            : 1;
    RequireWhole(words);
    const Type type = frame_.slots[frame_.slots.size() - words];
    frame_.slots.resize(frame_.slots.size() - words);
    return type;
  }
  Type Pop(std::string_view descriptor) {
    const Type type = PopAny();
    if (!types_.IsAssignable(type, descriptor)) Expect(false, SourceType(descriptor), type);
    return type;
  }

  // For kRef, an uninitialised object will do.
  void RequireKind(Type type, Kind kind) const {
    if (kind == Kind::kRef) return Expect(type.is_object(), "a reference", type);
    Expect(type == Type::Primitive(kind), PrimitiveOf(kind).name, type);
  }
  void Pop(Kind kind) { RequireKind(PopAny(), kind); }

  void Store(uint16_t local, Kind kind) {
    const Type type = PopAny();
    if (kind != Kind::kRef || type.tag != Type::Tag::kReturnAddress) RequireKind(type, kind);
    if (local > 0 && frame_.slots[local - 1].is_wide()) frame_.slots[local - 1] = {};
    frame_.slots[local] = type;
    if (type.is_wide()) frame_.slots[local + 1] = {Type::Tag::kSecondHalf};
    locals_changed_ = true;
  }

  // Returns the type of its elements. kVoid stands for an array of anything.
  Type PopArray(Kind element) {
    const Type array = Pop(kObject);
    TypeTable::Set elements;
    for (const std::string& each : types_.SetOf(array)) {
      Expect(each[0] == '[', "an array", array);
      const Kind kind = KindOf(each.substr(1));
      Expect(element == Kind::kVoid || kind == element ||
                 (kind == Kind::kBoolean && element == Kind::kByte),
             "another kind of array", array);
      if (element == Kind::kRef) elements.insert(each.substr(1));
    }
    return element == Kind::kRef ? types_.Intern(std::move(elements)) : Type::Primitive(element);
  }

  void Replace(Type from, Type to) {
    work_ += frame_.slots.size();
    std::ranges::replace(frame_.slots, from, to);
    locals_changed_ = true;
  }

  // ---- Instructions. ----

  std::string ClassAt(uint16_t index) const {
    return DescriptorOfClass(file_.pool.ClassName(index));
  }

  void Execute(const Instruction& instruction, const FlowBlock& block) {
    const Kind kind = instruction.kind;
    const uint16_t index = instruction.index;
    std::vector<Type>& slots = frame_.slots;
    switch (instruction.op) {
      case Op::kNop:
      case Op::kGoto: return;
      case Op::kConstant: return Push(kind);
      case Op::kLoadConstant: return Push(TypeOfConstant(index));
      case Op::kLoad: RequireKind(slots[index], kind); return Push(slots[index]);
      case Op::kStore: return Store(index, kind);
      case Op::kIncrement: return RequireKind(slots[index], kind);
      case Op::kArrayLoad: Pop(Kind::kInt); return Push(PopArray(kind));
      case Op::kArrayStore:
        kind == Kind::kRef ? static_cast<void>(Pop(kObject)) : Pop(kind);
        Pop(Kind::kInt);
        PopArray(kind);
        return;
      case Op::kPop: RequireWhole(index); return slots.resize(slots.size() - index);
      case Op::kDuplicate: {
        RequireWhole(index);
        RequireWhole(index + instruction.value);
        const std::vector<Type> top(slots.end() - index, slots.end());
        slots.insert(slots.end() - index - instruction.value, top.begin(), top.end());
        return RequireRoom();
      }
      case Op::kSwap:
        RequireWhole(1);
        RequireWhole(2);
        return std::swap(slots.back(), slots[slots.size() - 2]);
      case Op::kIfCompare: Pop(kind); [[fallthrough]];
      case Op::kIfZero:
      case Op::kSwitch: return Pop(kind);
      case Op::kJsr: return Push(Type{Type::Tag::kReturnAddress, instruction.next});
      case Op::kRet:
        return Expect(slots[index] == Type{Type::Tag::kReturnAddress,
                                           flow_.blocks()[block.successors[0]].start},
                      "this subroutine's return address", slots[index]);
      case Op::kReturn: return Return(kind);
      default: break;
    }
    if (instruction.is_arithmetic() || IsOneOf(instruction.op, Op::kConvert, Op::kCompare))
      return ExecuteArithmetic(instruction);
    if (instruction.accesses_field()) return AccessField(instruction);
    instruction.is_call() ? Invoke(instruction) : ExecuteOnObject(instruction);
  }

  void ExecuteArithmetic(const Instruction& instruction) {
    const Op op = instruction.op;
    if (op != Op::kNegate && op != Op::kConvert)
      Pop(instruction.is_shift() ? Kind::kInt : instruction.kind);
    Pop(instruction.kind);
    Push(op == Op::kConvert ? instruction.to : op == Op::kCompare ? Kind::kInt : instruction.kind);
  }

  void ExecuteOnObject(const Instruction& instruction) {
    switch (instruction.op) {
      case Op::kNew: {
        const Type fresh = {Type::Tag::kUninitialised, bci_};
        if (std::count(frame_.slots.begin() + code_.max_locals, frame_.slots.end(), fresh) != 0)
          Fail("An uninitialised object is made again");
        Replace(fresh, {});
        return Push(fresh);
      }
      case Op::kNewRefArray: Pop(Kind::kInt); return Push("[" + ClassAt(instruction.index));
      case Op::kNewArray:
        Pop(Kind::kInt);
        return Push(std::string{'[', static_cast<char>(instruction.kind)});
      case Op::kNewMultiArray:
        for (int i = 0; i < instruction.value; ++i) Pop(Kind::kInt);
        return Push(ClassAt(instruction.index));
      case Op::kCheckCast: Pop(kObject); return Push(ClassAt(instruction.index));
      case Op::kInstanceOf: Pop(kObject); return Push(Kind::kInt);
      case Op::kArrayLength: PopArray(Kind::kVoid); return Push(Kind::kInt);
      case Op::kThrow: Pop(kThrowable); return;
      default: return Pop(Kind::kRef);
    }
  }

  std::string_view TypeOfConstant(uint16_t index) const {
    switch (file_.pool.tag(index)) {
      case Tag::kInteger: return "I";
      case Tag::kFloat: return "F";
      case Tag::kLong: return "J";
      case Tag::kDouble: return "D";
      case Tag::kClass: return "Ljava/lang/Class;";
      case Tag::kString: return "Ljava/lang/String;";
      case Tag::kMethodType: return "Ljava/lang/invoke/MethodType;";
      case Tag::kMethodHandle: return "Ljava/lang/invoke/MethodHandle;";
      default: return file_.pool.Member(index).descriptor;
    }
  }

  void Return(Kind kind) {
    const std::string_view result = MethodType(method_.descriptor).result;
    if (frame_.needs_super_constructor)
      Fail("Constructor must call super() or this() before return");
    if (result == "V" || kind == Kind::kVoid) {
      if (KindOf(result) != kind) Fail("Wrong return type");
      return;
    }
    RequireKind(Pop(result), kind);
  }

  void CheckProtected(const MemberRef& member, Type receiver) {
    if (!needs_own_receiver_(member)) return;
    for (const std::string& each : types_.SetOf(receiver)) {
      // An array's clone() is public. And any class passes for an interface, so that proves
      // nothing.
      const bool is_own = each[0] == '['
                              ? member.name == "clone"
                              : each != kObject && types_.IsAssignable(types_.Of(each), own_type_);
      if (!is_own) Fail("Bad access to protected data");
    }
  }

  void AccessField(const Instruction& instruction) {
    const MemberRef field = file_.pool.Member(instruction.index);
    const Op op = instruction.op;
    if (op == Op::kPutStatic || op == Op::kPutField) Pop(field.descriptor);
    if (op == Op::kGetField || op == Op::kPutField) {
      const std::string holder = ClassAt(field.class_index);
      const Type object = PopAny();
      // A constructor may set its own class's fields before it calls another.
      const bool is_early = op == Op::kPutField && holder == own_type_ &&
                            object == Type{Type::Tag::kUninitialised, Type::kThis};
      if (!is_early && !types_.IsAssignable(object, holder))
        Expect(false, SourceType(holder), object);
      if (!is_early) CheckProtected(field, object);
    }
    if (op == Op::kGetStatic || op == Op::kGetField) Push(field.descriptor);
  }

  void Invoke(const Instruction& instruction) {
    const MemberRef method = file_.pool.Member(instruction.index);
    const MethodType type(method.descriptor);
    const bool has_receiver =
        instruction.op != Op::kInvokeStatic && instruction.op != Op::kInvokeDynamic;
    const size_t before = frame_.slots.size();
    std::for_each(type.parameters.rbegin(), type.parameters.rend(),
                  [this](std::string_view parameter) { Pop(parameter); });
    if (before - frame_.slots.size() + (has_receiver ? 1 : 0) > kMaxParameterSlots)
      Fail("Too many arguments");
    if (method.name == "<init>") return Construct(method);
    if (instruction.op == Op::kInvokeSpecial) {
      Expect(types_.IsAssignable(types_.Of(own_type_), ClassAt(method.class_index)), "a subclass",
             types_.Of(own_type_));
      Pop(own_type_);
    } else if (has_receiver) {
      const Type receiver = Pop(ClassAt(method.class_index));
      if (instruction.op == Op::kInvokeVirtual) CheckProtected(method, receiver);
    }
    Push(type.result);
  }

  void Construct(const MemberRef& constructor) {
    const std::string holder = ClassAt(constructor.class_index);
    const Type object = PopAny();
    Expect(object.tag == Type::Tag::kUninitialised, "an uninitialised object", object);
    const bool is_this = object.number == Type::kThis;
    const std::string made =
        is_this ? own_type_ : ClassAt(Instruction::Decode(code_.bytes, object.number).index);
    if (holder != made && !(is_this && ClassNameOf(holder) == file_.super_name))
      Fail("Call to the wrong constructor");
    if (!is_this) CheckProtected(constructor, types_.Of(made));
    frame_.needs_super_constructor &= !is_this;
    Replace(object, types_.Of(made));
  }

  const ClassFile& file_;
  const ProtectionTest& needs_own_receiver_;
  const MemberInfo& method_;
  const Code& code_;
  const std::string own_type_;
  const Flow flow_;
  TypeTable types_;
  std::vector<std::optional<Frame>> entries_;
  std::vector<bool> dirty_;
  Frame frame_;
  uint32_t bci_ = 0;
  bool locals_changed_ = false;
  size_t work_ = 0;
};

}  // namespace

void VerifyMethod(const ClassFile& file, const MemberInfo& method,
                  const ClassRelation& is_assignable, const ProtectionTest& needs_own_receiver) {
  if (method.code.bytes.empty()) return;
  try {
    CheckInstructions(file, method.code);
    Verifier(file, method, is_assignable, needs_own_receiver).Run();
  } catch (const JavaError& error) {
    if (error.type() != std::string_view(kVerifyError)) throw;
    Raise(kVerifyError, "{}, in {}", error.what(),
          SourceMethod(file.name, method.name, method.descriptor));
  }
}

}  // namespace kelpie::vm
