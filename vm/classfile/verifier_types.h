// The types that the verifier infers.
//
// Where paths meet, a reference's type becomes the set of all that it might be, and each of those
// is checked where it is used. Merging thus loads no classes, and loses nothing.
#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "vm/classfile/descriptor.h"
#include "vm/classfile/verifier.h"

namespace kelpie::vm {

struct VerifiedType {
  enum class Tag : uint8_t {
    kUnusable,
    kPrimitive,      // `number` is an int, long, float or double Kind.
    kSecondHalf,     // Of a long or double.
    kReference,      // `number` is a set in the TypeTable. Zero is the empty set: null.
    kUninitialised,  // `number` is the offset of its `new`, or kThis.
    kReturnAddress,  // `number` is where to.
  };

  static constexpr uint32_t kThis = ~0U;

  static VerifiedType Null() { return {Tag::kReference}; }
  static VerifiedType Primitive(Kind kind) {
    return {Tag::kPrimitive,
            static_cast<uint32_t>(SizeOf(kind) < sizeof(int32_t) ? Kind::kInt : kind)};
  }

  bool is_wide() const { return tag == Tag::kPrimitive && IsWide(static_cast<Kind>(number)); }
  bool is_object() const { return tag == Tag::kReference || tag == Tag::kUninitialised; }
  bool operator==(const VerifiedType&) const = default;

  Tag tag = Tag::kUnusable;
  uint32_t number = 0;
};

// Types are given as field descriptors.
class TypeTable {
 public:
  using Set = std::set<std::string, std::less<>>;

  explicit TypeTable(const ClassRelation& is_assignable) : is_assignable_(is_assignable) {
    Intern({});
  }

  VerifiedType Of(std::string_view descriptor);
  VerifiedType Intern(Set descriptors);
  const Set& SetOf(VerifiedType reference) const { return *sets_[reference.number]; }

  // kUnusable if they have nothing in common.
  VerifiedType Merge(VerifiedType a, VerifiedType b);

  bool IsAssignable(VerifiedType from, std::string_view to) const;
  std::string Describe(VerifiedType type) const;

 private:
  bool IsAssignable(std::string_view from, std::string_view to) const;

  const ClassRelation& is_assignable_;
  std::map<Set, uint32_t> numbers_;
  std::vector<const Set*> sets_;
  std::map<std::string, VerifiedType, std::less<>> singletons_;
  size_t names_ = 0;
};

}  // namespace kelpie::vm
