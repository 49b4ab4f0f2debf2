// How long classes live (JLS 12.7).
//
// A mortal ClassGroup has a *keeper*, a pinned object that holds all else of the group's in the
// heap: its loader, mirrors, static fields and constants, and the keepers of the groups that it
// depends on. Those never move either, so compiled code uses them as it does immortal ones.
//
//   the ClassLoader --+                +--> the ClassLoader
//   a mirror ---------+--> keeper -----+--> mirrors, statics and constants
//   an instance ------+       ^        +--> other keepers
//   a frame ----------+       : a watch
//
// So a collector needs to know nothing of classes. When it finds a keeper dead, the watch fires,
// and an ordinary thread frees the group's metadata and code.
#pragma once

#include <atomic>

#include "vm/objects/objects.h"

namespace kelpie::vm {

class Unloading {
 public:
  // The keeper holds `loader`, which may be null. The caller must make it reachable before the next
  // yieldpoint.
  static ClassGroup& NewGroup(Thread& t, Handle loader);
  // Where the keeper of a mortal group has its loader.
  static Cell LoaderCellOf(const ClassGroup& group);

  // An object that never moves. Nothing else need refer to it while the group lives.
  static Ref NewPart(Thread& t, ClassGroup& group, Class& klass, int32_t length = 0);
  // A place for one value while the group lives. It starts as zero or null.
  static Cell NewCell(Thread& t, ClassGroup& group, Kind kind);
  static Cell NewCell(Thread& t, ClassGroup& group, Handle value);

  // Keeps `needed` loaded for as long as `group` is.
  static void Depend(Thread& t, ClassGroup& group, const Class& needed);

  // Metadata is outside the heap, so it may pile up with no collection coming. This asks for one.
  void NoteGrowth(Thread& t);

 private:
  static constexpr size_t kLeastGrowth = 8 * gc::kMiB;

  std::atomic<size_t> least_since_request_ = 0;
};

// Keeps a class loaded for one C++ scope.
class Loaded : Local {
 public:
  Loaded(Thread& t, const ClassGroup& group) : Local(t, group.keeper()) {}
};

}  // namespace kelpie::vm
