#include "vm/classes/placement.h"

#include <fnmatch.h>

#include <algorithm>

namespace kelpie::vm {
namespace {

using gc::Placement;

bool Matches(std::string_view pattern, const std::string& name) {
  // Or the brackets of "int[]" would mean something to fnmatch.
  std::string escaped;
  for (const char c : pattern) {
    if (c == '[' || c == '\\') escaped += '\\';
    escaped += c;
  }
  return fnmatch(escaped.c_str(), name.c_str(), 0) == 0;
}

Placement Flagged(const ClassFile& file) {
  const auto has = [&](const char* type) { return file.attributes.HasAnnotation(file.pool, type); };
  if (has("Lkelpie/Immortal;")) return Placement::kImmortal;
  if (has("Lkelpie/NonMoving;")) return Placement::kNonMoving;
  return has("Lkelpie/ConcurrentCollection;") ? Placement::kConcurrent : Placement::kOrdinary;
}

}  // namespace

bool Placements::IsNamed(const Class& klass) {
  bool named = false;
  for (size_t i = 0; i < patterns_.size(); ++i) {
    if (Matches(patterns_[i], SourceType(klass.Descriptor()))) named = used_[i] = true;
  }
  return named;
}

std::vector<std::string> Placements::UnusedPatterns() const {
  std::vector<std::string> unused;
  for (size_t i = 0; i < patterns_.size(); ++i) {
    if (!used_[i].load()) unused.push_back(patterns_[i]);
  }
  return unused;
}

Placement Placements::For(const Class& klass) {
  const bool named = IsNamed(klass);
  Placement placement = klass.file ? Flagged(*klass.file) : Placement::kOrdinary;
  // The stricter of what its direct supertypes ask for.
  if (placement == Placement::kOrdinary) {
    if (klass.super != nullptr) placement = klass.super->placement;
    for (const Class* interface : klass.interfaces)
      placement = std::max(placement, interface->placement);
  }
  if (placement != Placement::kOrdinary) return placement;
  if (klass.is_array() && klass.element->placement == Placement::kConcurrent)
    return Placement::kConcurrent;
  return named ? Placement::kConcurrent : Placement::kOrdinary;
}

}  // namespace kelpie::vm
