// The VM's side of a java.lang.Module: which others it reads, and to which it exports its packages
// (JVMS 5.3.6). The JDK decides those, and tells the VM.
#pragma once

#include <atomic>
#include <set>
#include <string>
#include <string_view>
#include <tuple>

#include "gc/base/sync.h"
#include "vm/model/member.h"

namespace kelpie::vm {

// Any thread may call any of this, running or not. Packages are written with slashes.
class Module {
 public:
  // These stand for many modules, as the one that is read or exported to.
  static Module& Everyone();
  static Module& AllUnnamed();

  // A loader's unnamed module reads all others and exports all that it has.
  Module() = default;
  Module(std::string name, bool is_open) : name_(std::move(name)), is_open_(is_open) {}

  bool is_named() const { return !name_.empty(); }
  const std::string& name() const { return name_; }
  // "module java.base" or "unnamed module".
  std::string ToString() const { return is_named() ? "module " + name_ : "unnamed module"; }

  void AddRead(Module& other) { Grant(other, kReading); }
  void AddExport(std::string_view package, Module& to) { Grant(to, package); }

  bool Reads(const Module& other) const;
  bool Exports(std::string_view package, const Module& to) const;

  // Holds the java.lang.Module, unless that is in the field of a ClassLoader.
  Cell object;

 private:
  static constexpr std::string_view kReading = "/";  // In place of a package's name.

  void Grant(Module& other, std::string_view what);
  bool HasGranted(const Module& other, std::string_view what) const;

  static inline std::atomic<uint64_t> count_ = 0;

  const uint64_t id_ = count_++;
  const std::string name_;
  const bool is_open_ = true;
  mutable gc::SpinLock lock_;
  // From one module's id to another's. Of the two, the younger keeps it, as that is the one to be
  // unloaded first. So java.base gathers nothing from the modules that come and go.
  std::set<std::tuple<uint64_t, uint64_t, std::string>> grants_;
};

}  // namespace kelpie::vm
