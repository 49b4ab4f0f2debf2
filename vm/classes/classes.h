// Loading and defining classes (JVMS 5.3).
#pragma once

#include <string_view>
#include <vector>

#include "vm/classes/constraints.h"
#include "vm/classes/placement.h"
#include "vm/classfile/jimage.h"
#include "vm/model/class_builder.h"
#include "vm/model/loader.h"
#include "vm/objects/basic_classes.h"
#include "vm/threads/options.h"

namespace kelpie::vm {

class Classes final : public BasicClasses {
 public:
  struct Origin {
    std::string_view name;   // What the class must be called, or empty for anything.
    std::string_view place;  // For messages.
    Class* nest_host = nullptr;
    bool hidden = false;
    bool own_group = false;  // A hidden class that may be unloaded before its loader.
    bool trusted = false;
    // From -Xbootclasspath/a, and so checked, unlike the rest of that loader's.
    bool appended = false;
    Handle protection_domain;
    Handle class_data;
  };

  // Throws std::runtime_error if the JDK's class library cannot be read.
  Classes(const VmOptions& options, ClassBuilder builder);

  // Loads what is needed before any class can have a mirror.
  void Bootstrap(Thread& t);
  // Once the module system has started: lets the boot loader use -Xbootclasspath/a.
  void OpenBootPath(Thread& t);

  const Placements& placements() const { return placements_; }
  Loader& boot_loader() { return boot_; }
  Constraints& constraints() { return constraints_; }
  const JImage& image() const { return image_; }

  // Names are as in class files, and may be those of arrays. This one loads nothing, and gives
  // null.
  Class* Find(Loader& loader, std::string_view name);

  // Throws ClassNotFoundException, or what the loader throws.
  Class& ForName(Thread& t, Loader& loader, std::string_view name);

  // The same, but throws NoClassDefFoundError.
  Class& Load(Thread& t, Loader& loader, std::string_view name);
  Class& LoadBoot(Thread& t, std::string_view name) { return Load(t, boot_, name); }
  Class& LoadType(Thread& t, Loader& loader, std::string_view descriptor);

  // Null if there is no such class.
  Class* TryLoadBoot(Thread& t, std::string_view name);

  using BasicClasses::ArrayOf;
  Class& ArrayOf(Thread& t, Class& element) override;

  // Keeps `bytes`. A class in its own group must be made reachable before the next yieldpoint.
  Class& Define(Thread& t, Loader& loader, std::vector<uint8_t> bytes, Origin origin);

  Class& DefineWatch(gc::Strength strength) { return builder_.DefineWatch(*object_, strength); }

  Class& NestHostOf(Thread& t, Class& klass);

  std::atomic<int64_t> loaded_count = 0;  // Ever.
  std::atomic<int64_t> unloaded_count = 0;

 private:
  static std::unique_ptr<const ClassFile> Parse(Thread& t, Bytes bytes, const Origin& origin);
  // Returns another thread's class, if that has defined the same one in the boot loader meanwhile.
  Class& Define(Thread& t, ClassDefinition definition, Origin origin);
  Class* TryLoadAppended(Thread& t, std::string_view name);
  void LoadSupertypes(Thread& t, ClassDefinition& definition, bool trusted);

  // Gives a new class its placement, its mirror and its static fields.
  void Complete(Thread& t, Class& klass, const Origin& origin);

  const VmOptions& options_;
  const ClassBuilder builder_;
  const JImage image_;
  Loader boot_{ClassGroup::Permanent()};
  Constraints constraints_;
  Placements placements_{options_.concurrent_patterns};
  std::atomic<bool> has_boot_path_ = false;
};

}  // namespace kelpie::vm
