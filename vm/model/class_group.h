// Classes that are unloaded together, and the low memory that describes them.
//
// Each class loader that a program makes has a group, and so has each hidden class that may die
// before its loader. All other classes are in the permanent group. vm/objects/unloading.h says how
// a group comes to die.
#pragma once

#include <forward_list>
#include <functional>
#include <memory>
#include <span>
#include <utility>

#include "gc/base/sync.h"
#include "gc/model/object.h"

namespace kelpie::vm {

// Any thread may call this, running or not.
class ClassGroup : gc::NonCopyable {
 public:
  static ClassGroup& Permanent();
  // About how much memory outside the heap all other groups hold.
  static size_t mortal_bytes();

  explicit ClassGroup(gc::Ref keeper) : keeper_(keeper) {}
  ~ClassGroup();

  bool is_mortal() const { return static_cast<bool>(keeper_); }
  // The pinned object that lives for as long as the group is needed. Null if it is permanent.
  gc::Ref keeper() const { return keeper_; }
  // The same as a root, which a collector may store the same value in.
  gc::Slot root() { return gc::Slot(&root_); }

  // Zeroed memory below 2 GB. Throws std::bad_alloc.
  void* Allocate(size_t bytes);

  // What these make is destroyed with the group.
  template <typename T, typename... Args>
  T* New(Args&&... args) {
    return Own(std::span(new (Allocate(sizeof(T))) T(std::forward<Args>(args)...), 1)).data();
  }
  template <typename T>
  T* NewFollowedBy(size_t extra) {
    return Own(std::span(new (Allocate(sizeof(T) + extra)) T(), 1)).data();
  }
  template <typename T>
  std::span<T> NewArray(size_t count) {
    const std::span items(static_cast<T*>(Allocate(count * sizeof(T))), count);
    std::uninitialized_value_construct(items.begin(), items.end());
    return Own(items);
  }

  // Has `release`, which frees about `bytes`, called when the group is destroyed. The last to be
  // added is called first, and none may look at another group.
  void AtUnloading(size_t bytes, std::function<void()> release);

 private:
  template <typename T>
  std::span<T> Own(std::span<T> items) {
    if (!std::is_trivially_destructible_v<T> && is_mortal())
      AtUnloading(0, [items] { std::ranges::destroy(items); });
    return items;
  }

  const gc::Ref keeper_;
  gc::Ref root_ = keeper_;
  gc::SpinLock lock_;
  size_t bytes_ = 0;
  std::forward_list<std::function<void()>> releases_;
};

}  // namespace kelpie::vm
