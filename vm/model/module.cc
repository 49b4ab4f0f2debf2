#include "vm/model/module.h"

#include <mutex>

namespace kelpie::vm {
namespace {

// Made before any other, and so older than all.
Module everyone;
Module all_unnamed;

}  // namespace

Module& Module::Everyone() { return everyone; }
Module& Module::AllUnnamed() { return all_unnamed; }

bool Module::Reads(const Module& other) const {
  return !is_named() || other.name_ == "java.base" || HasGranted(other, kReading);
}

bool Module::Exports(std::string_view package, const Module& to) const {
  return is_open_ || HasGranted(everyone, package) || HasGranted(to, package);
}

void Module::Grant(Module& other, std::string_view what) {
  Module& younger = id_ > other.id_ ? *this : other;
  const std::scoped_lock guard(younger.lock_);
  younger.grants_.emplace(id_, other.id_, what);
}

bool Module::HasGranted(const Module& other, std::string_view what) const {
  const auto has = [&](const Module& to) {
    const Module& younger = id_ > to.id_ ? *this : to;
    const std::tuple grant(id_, to.id_, std::string(what));
    const std::scoped_lock guard(younger.lock_);
    return younger.grants_.contains(grant);
  };
  return &other == this || has(other) || (!other.is_named() && has(all_unnamed));
}

}  // namespace kelpie::vm
