// The interned strings. No operation takes longer for there being many: the table is trees, which
// never rehash. An entry goes when its string dies.
#pragma once

#include <array>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "gc/base/sync.h"
#include "vm/objects/watches.h"

namespace kelpie::vm {

class InternTable {
 public:
  // The string for a literal, which is kept for as long as the group.
  const Cell& Literal(Thread& t, ClassGroup& group, std::string_view text);

  // Null unless it is a literal of the permanent group. Needs no running thread.
  const Cell* FindLiteral(std::string_view text);

  // The interned string for the name of a class, or of something in it.
  Ref Name(Thread& t, const Class& klass, std::string_view text);

  // String.intern(). The table does not keep the string alive.
  Ref Intern(Thread& t, Handle string);

 private:
  struct Shard;
  struct Entry;
  using Entries = std::map<std::string, Entry, std::less<>>;  // By modified UTF-8.

  // All is guarded by the shard's lock.
  struct Entry {
    Shard* shard = nullptr;
    const std::string* text = nullptr;
    const Cell* literal = nullptr;  // Holds the string for ever.
    std::optional<Watches::Id> watch;
    // Threads that are filling it in, watches that have yet to fire, and `literal`.
    unsigned users = 0;
  };

  struct Shard {
    gc::SpinLock lock;
    Entries entries;
  };

  class Use;

  Shard& ShardOf(std::string_view text);
  // Null if the entry has no live string. This and the next need the shard's lock.
  static Ref StringIn(Thread& t, const Entry& entry);
  static Entries::node_type Extract(const Entry& entry);
  static void Forget(Thread& t, void* data, Watches::Id watch);

  std::array<Shard, 1024> shards_;
};

}  // namespace kelpie::vm
