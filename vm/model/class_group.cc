#include "vm/model/class_group.h"

#include <cstring>
#include <mutex>

#include "gc/base/reservation.h"
#include "gc/space/run_set.h"

namespace kelpie::vm {
namespace {

constinit std::atomic<size_t> all_mortal_bytes = 0;

// Low memory that dead groups have left. It is zeroed, so no Class is found in it.
class FreeMemory {
 public:
  static FreeMemory& Get() {
    static FreeMemory& memory = *new FreeMemory();
    return memory;
  }

  gc::Range Take(size_t bytes) {
    const std::scoped_lock guard(lock_);
    if (const gc::Range run = runs_.Take(bytes); !run.empty()) return run;
    const gc::Address fresh = gc::AddressOf(gc::AllocateLow(bytes));
    return {fresh, fresh + bytes};
  }

  void Release(gc::Range memory) {
    std::memset(gc::At<void>(memory.begin), 0, memory.size());
    const std::scoped_lock guard(lock_);
    runs_.Add(memory);
  }

 private:
  gc::SpinLock lock_;
  gc::RunSet runs_;
};

}  // namespace

ClassGroup& ClassGroup::Permanent() {
  static ClassGroup& group = *new ClassGroup(gc::Ref());
  return group;
}

size_t ClassGroup::mortal_bytes() { return all_mortal_bytes.load(); }

ClassGroup::~ClassGroup() {
  for (const std::function<void()>& release : releases_) release();
  all_mortal_bytes -= bytes_;
}

void* ClassGroup::Allocate(size_t bytes) {
  if (!is_mortal() || bytes == 0) return gc::AllocateLow(bytes);
  const gc::Range memory = FreeMemory::Get().Take(gc::AlignUp(bytes, gc::kWordSize));
  AtUnloading(memory.size(), [memory] { FreeMemory::Get().Release(memory); });
  return gc::At<void>(memory.begin);
}

void ClassGroup::AtUnloading(size_t bytes, std::function<void()> release) {
  if (!is_mortal()) return;
  all_mortal_bytes += bytes;
  const std::scoped_lock guard(lock_);
  bytes_ += bytes;
  releases_.push_front(std::move(release));
}

}  // namespace kelpie::vm
