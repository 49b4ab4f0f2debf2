// Lets the compiler look at objects. Its thread is suspended, and runs only for each look.
#pragma once

#include <deque>
#include <map>

#include "jit/constants.h"
#include "vm/objects/objects.h"

namespace kelpie::vm {

class KnownObjects final : public jit::Constants, gc::NonCopyable {
 public:
  // The thread is running when this is made and destroyed.
  explicit KnownObjects(Thread& t) : t_(t) {}
  ~KnownObjects() override;

  jit::KnownObject& Know(Ref object) override;
  uint64_t Load(const jit::KnownObject& object, size_t offset, Kind kind) override;
  Ref MakeTable(ClassGroup& group, std::span<jit::KnownObject* const> objects) override;

 private:
  struct Entry : jit::KnownObject {
    Entry(Thread& t, Ref object) : root(t, object) {}

    Local root;
  };

  Entry& EntryFor(Ref object);

  Thread& t_;
  std::deque<Entry> entries_;
  std::map<gc::Address, Entry*> unmoving_;
};

}  // namespace kelpie::vm
