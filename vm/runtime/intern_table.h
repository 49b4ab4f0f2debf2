// The interned strings. No operation takes longer for there being many: the table is trees that
// never rehash, and each insertion clears out a few dead entries.
#pragma once

#include <array>
#include <map>
#include <string>
#include <string_view>

#include "gc/base/sync.h"
#include "vm/runtime/objects.h"

namespace kelpie::vm {

class InternTable {
 public:
  // The string for a literal or a name, which is kept for ever.
  const Cell& Literal(Thread& t, std::string_view text);

  // Null if Literal() would have to allocate. Needs no running thread.
  const Cell* FindLiteral(std::string_view text);

  // String.intern(). The table does not keep the string alive.
  Ref Intern(Thread& t, Handle string);

 private:
  struct Entry {
    Cell cell;  // Holds the string if it is a literal, and otherwise a WeakReference to it.
    bool literal = false;
    std::atomic<unsigned> users = 0;  // Threads that are filling it in.
    Entry* next_spare = nullptr;
  };
  using Entries = std::map<std::string, Entry*, std::less<>>;  // By modified UTF-8.

  struct Shard {
    gc::SpinLock lock;
    Entries entries;
    Entries::iterator next_to_purge = entries.end();
    Entry* spare = nullptr;
  };

  Shard& ShardOf(std::string_view text);
  // Needs the shard's lock.
  static Ref StringIn(Thread& t, const Entry& entry, gc::Access::Op op);
  static void PurgeOne(Thread& t, Shard& shard);

  // Returns the entry's string if it has a live one, and otherwise fills it with `candidate`.
  Ref Insert(Thread& t, std::string text, Handle candidate, bool literal);
  static Ref Fill(Thread& t, Shard& shard, Entry& entry, Handle candidate, bool literal);

  std::array<Shard, 256> shards_;
};

}  // namespace kelpie::vm
