#include "vm/model/loader.h"

#include <mutex>
#include <ranges>

namespace kelpie::vm {

Class* Loader::Find(std::string_view name) const {
  const std::scoped_lock guard(lock_);
  const auto found = classes_.find(name);
  return found != classes_.end() ? found->second : nullptr;
}

Class& Loader::Record(Class& klass) {
  const std::scoped_lock guard(lock_);
  return *classes_.try_emplace(klass.name, &klass).first->second;
}

std::vector<Class*> Loader::classes() const {
  const std::scoped_lock guard(lock_);
  const auto all = std::views::values(classes_);
  return {all.begin(), all.end()};
}

void Loader::AddPackage(std::string package, const Module& module) {
  const std::scoped_lock guard(lock_);
  modules_.emplace(std::move(package), &module);
}

const Module& Loader::ModuleOf(std::string_view package) const {
  const std::string key(package);
  const std::scoped_lock guard(lock_);
  const auto found = modules_.find(key);
  return found != modules_.end() ? *found->second : unnamed_;
}

}  // namespace kelpie::vm
