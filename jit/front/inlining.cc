// Parser: which calls to inline.

#include "jit/front/parser.h"

namespace kelpie::jit {
namespace {

// Sizes of bytecode. Accessors are inlined even in quick code, which saves compiling them.
constexpr size_t kTrivialSize = 8;
constexpr size_t kSmallSize = 40;
constexpr size_t kHotSize = 330;
constexpr size_t kTotalSize = 5000;
constexpr size_t kForcedTotalSize = 12'000;

// A method whose own optimised code is longer than this gains little from being inlined.
constexpr uint32_t kMostHotBytes = 1200;

constexpr int kMaxDepth = 15;
constexpr int kMaxForcedDepth = 40;

// How often a call must be made, for each call of the method being compiled.
constexpr float kSmallFrequency = 0.005;
constexpr float kHotFrequency = 0.2;
// A hot callee has also had this share of the calls that get a method optimised.
constexpr int32_t kHotShare = 16;

bool IsForced(const vm::Method& method) {
  return method.holder->trusted &&
         (method.holder->hidden ||
          method.HasAnnotation("Ljdk/internal/vm/annotation/ForceInline;"));
}

// Integer.valueOf(int) and its like, which share some of their results.
bool IsCachingBox(const vm::Method& method) {
  if (method.name() != "valueOf" || method.signature.size() != 1) return false;
  const vm::Kind kind = method.signature[0];
  return kind != vm::Kind::kRef && !IsFloating(kind) && kind != vm::Kind::kBoolean &&
         method.holder->name == PrimitiveOf(kind).box;
}

}  // namespace

bool Parser::ShouldInline(vm::Method& callee) const {
  const size_t size = callee.code().bytes.size();
  if (size == 0 || (!compilation_.optimise && size > kTrivialSize)) return false;
  // Linking verifies the code.
  if (callee.holder->state.load() == vm::Class::State::kLoaded) return false;
  if (b_.target().runtime->IsReplaced(callee)) return false;
  int depth = 0;
  int unforced_depth = 0;
  int recursion = 0;
  for (const Parser* parser = this; parser != nullptr; parser = parser->caller_, ++depth) {
    if (&parser->method_ == &callee) ++recursion;
    if (!parser->forced_) ++unforced_depth;
  }
  if (depth > kMaxForcedDepth || compilation_.inlined_bytes > kForcedTotalSize) return false;
  if (!compilation_.optimise) return recursion == 0 && depth <= kMaxDepth;
  if (size <= kTrivialSize && recursion == 0) return true;

  if (b_.current()->cold || frequency_ == 0) return false;
  if (callee.holder->trusted && callee.HasAnnotation("Ljdk/internal/vm/annotation/DontInline;"))
    return false;
  // Method handles share their code, so it can be inside itself with no recursion.
  if (IsForced(callee) && (callee.holder->name.starts_with("java/lang/invoke/") || recursion == 0))
    return true;
  if (size > kHotSize || recursion > 1 || unforced_depth > kMaxDepth ||
      compilation_.inlined_bytes > kTotalSize) {
    return false;
  }
  if (b_.target().hot_calls == 0) return size <= kSmallSize;
  const vm::MethodProfile* profile = callee.profile.load();
  if (profile == nullptr || profile->calls == 0 || profile->hot_bytes.load() > kMostHotBytes)
    return false;
  if (size <= kSmallSize) return frequency_ >= kSmallFrequency;
  return frequency_ >= kHotFrequency && profile->calls >= b_.target().hot_calls / kHotShare;
}

// In a method that has been inlined into the program's own, Reflection.getCallerClass() is known.
Node* Parser::FoldCallerClass(const vm::Method& callee) {
  if (caller_ == nullptr || !callee.holder->trusted || callee.name() != "getCallerClass" ||
      callee.holder->name != "jdk/internal/reflect/Reflection") {
    return nullptr;
  }
  const vm::Class& caller = *caller_->method_.holder;
  return caller.trusted || caller.hidden ? nullptr : b_.MirrorOf(b_.Pointer(&caller));
}

Node* Parser::Inline(vm::Method& callee, Values arguments) {
  compilation_.inlined_bytes += callee.code().bytes.size();
  Parser parser(compilation_, callee, this);
  if (!compilation_.optimise) return parser.Parse(arguments);
  parser.forced_ = IsForced(callee);
  if (!IsCachingBox(callee)) return parser.Parse(arguments);

  // With no check in it, nothing is left of it if the box is not needed.
  b_.trusts_indexes = true;
  Node* box = parser.Parse(arguments);
  b_.trusts_indexes = false;
  if (box != nullptr && box->is_value()) {
    box->unboxed = arguments[0];
    box->exact_class = callee.holder;
    box->non_null = true;
  }
  return box;
}

}  // namespace kelpie::jit
