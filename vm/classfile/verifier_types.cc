#include "vm/classfile/verifier_types.h"

#include <algorithm>

namespace kelpie::vm {
namespace {

// In all the sets of one method. A switch that makes a thousand kinds of object needs half of this.
constexpr size_t kMaxNames = 1'000'000;

}  // namespace

VerifiedType TypeTable::Of(std::string_view descriptor) {
  if (KindOf(descriptor) != Kind::kRef) return VerifiedType::Primitive(KindOf(descriptor));
  auto known = singletons_.find(descriptor);
  if (known == singletons_.end())
    known = singletons_.emplace(descriptor, Intern({std::string(descriptor)})).first;
  return known->second;
}

VerifiedType TypeTable::Intern(Set descriptors) {
  const auto [entry, added] = numbers_.try_emplace(std::move(descriptors), sets_.size());
  if (added) names_ += sets_.emplace_back(&entry->first)->size();
  if (names_ > kMaxNames) Raise(kVerifyError, "The method is too complex");
  return {VerifiedType::Tag::kReference, entry->second};
}

VerifiedType TypeTable::Merge(VerifiedType a, VerifiedType b) {
  if (a == b) return a;
  if (a.tag != VerifiedType::Tag::kReference || b.tag != a.tag) return {};
  if (std::ranges::includes(SetOf(a), SetOf(b))) return a;
  Set both = SetOf(a);
  both.insert(SetOf(b).begin(), SetOf(b).end());
  return Intern(std::move(both));
}

bool TypeTable::IsAssignable(VerifiedType from, std::string_view to) const {
  if (KindOf(to) != Kind::kRef) return from == VerifiedType::Primitive(KindOf(to));
  return from.tag == VerifiedType::Tag::kReference &&
         std::ranges::all_of(SetOf(from),
                             [&](std::string_view each) { return IsAssignable(each, to); });
}

bool TypeTable::IsAssignable(std::string_view from, std::string_view to) const {
  if (from == to) return true;
  if (KindOf(from) != Kind::kRef || KindOf(to) != Kind::kRef) return false;
  if (to == "Ljava/lang/Object;") return true;
  if (to[0] == '[') return from[0] == '[' && IsAssignable(from.substr(1), to.substr(1));
  if (from[0] == '[') return to == "Ljava/lang/Cloneable;" || to == "Ljava/io/Serializable;";
  return is_assignable_(ClassNameOf(from), ClassNameOf(to));
}

std::string TypeTable::Describe(VerifiedType type) const {
  switch (type.tag) {
    case VerifiedType::Tag::kPrimitive:
      return std::string(PrimitiveOf(static_cast<Kind>(type.number)).name);
    case VerifiedType::Tag::kSecondHalf: return "a long or double";
    case VerifiedType::Tag::kUninitialised: return "an uninitialised object";
    case VerifiedType::Tag::kReturnAddress: return "a return address";
    case VerifiedType::Tag::kUnusable: return "no usable value";
    case VerifiedType::Tag::kReference: break;
  }
  std::string text;
  for (const std::string& each : SetOf(type))
    text += (text.empty() ? "" : " or ") + SourceType(each);
  return text.empty() ? "null" : text;
}

}  // namespace kelpie::vm
