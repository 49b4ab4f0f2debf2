// Java strings, to and from UTF-8, and the table of interned ones.
#pragma once

#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "gc/base/sync.h"
#include "vm/runtime/objects.h"

namespace kelpie::vm {

// Takes UTF-8, or the modified UTF-8 of class files. A byte that fits neither becomes U+FFFD.
Ref NewString(Thread& t, std::string_view text);
Ref NewStrings(Thread& t, const std::vector<std::string>& texts);

// For the system, and for names as class files have them. Both throw NullPointerException for null.
std::string ToUtf8(Thread& t, Handle string);
std::string ToModifiedUtf8(Thread& t, Handle string);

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
  };
  struct Hash : std::hash<std::string_view> {
    using is_transparent = void;
  };

  // These need the lock.
  static Ref StringIn(Thread& t, const Entry& entry, gc::Access::Op op);
  void Purge(Thread& t);

  // Returns the entry's string if it has a live one, and otherwise fills it with `candidate`, held
  // by `weak` if that is not null. Makes it a literal unless `weak`.
  Ref Insert(Thread& t, std::string_view text, Handle candidate, Handle weak);

  gc::SpinLock lock_;
  std::unordered_map<std::string, Entry*, Hash, std::equal_to<>> entries_;  // By modified UTF-8.
  std::vector<Entry*> spare_;
  size_t purge_at_ = 0;
};

}  // namespace kelpie::vm
