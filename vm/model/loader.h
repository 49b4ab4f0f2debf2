// The VM's side of a class loader: the classes that it has found, and the modules that it defines.
#pragma once

#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "gc/base/sync.h"
#include "vm/model/class.h"
#include "vm/model/module.h"

namespace kelpie::vm {

// Any thread may call any of this, running or not.
class Loader {
 public:
  // `object` holds the ClassLoader; the boot loader has none.
  explicit Loader(ClassGroup& group, Cell object = {}) : group_(group), object_(object) {}

  bool is_boot() const { return !object_.base; }
  Cell object() const { return object_; }
  ClassGroup& group() const { return group_; }

  // A class that this loader has defined, or has been seen to return. Null if there is none yet.
  Class* Find(std::string_view name) const;

  // Returns the class that has the name now, which is another if that got there first. Call it
  // through Constraints::Record().
  Class& Record(Class& klass);

  std::vector<Class*> classes() const;

  // Packages are written with slashes. One that has not been added is in the unnamed module.
  void AddPackage(std::string package, const Module& module);
  const Module& ModuleOf(std::string_view package) const;
  Module& unnamed_module() { return unnamed_; }

 private:
  ClassGroup& group_;
  const Cell object_;
  mutable gc::SpinLock lock_;
  std::unordered_map<std::string_view, Class*> classes_;
  std::unordered_map<std::string, const Module*> modules_;
  Module unnamed_;
};

}  // namespace kelpie::vm
