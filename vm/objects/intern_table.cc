#include "vm/objects/intern_table.h"

#include <mutex>

#include "vm/objects/strings.h"
#include "vm/objects/unloading.h"
#include "vm/threads/block_scope.h"

namespace kelpie::vm {

// Finds or makes an entry, and keeps it in the table for a scope.
class InternTable::Use : gc::NonCopyable {
 public:
  Use(Thread& t, InternTable& table, std::string text) {
    t.Aside(text.size(), [&] {
      std::string key = std::move(text);
      Shard& shard = table.ShardOf(key);
      const std::scoped_lock guard(shard.lock);
      auto& [kept, entry] = *shard.entries.try_emplace(std::move(key)).first;
      if (entry.users++ == 0) {
        entry.shard = &shard;
        entry.text = &kept;
      }
      entry_ = &entry;
    });
  }
  // By now the entry has a string, and so another user, unless memory has run out.
  ~Use() {
    const std::scoped_lock guard(entry_->shard->lock);
    if (--entry_->users == 0) Extract(*entry_);
  }

  Entry& entry() const { return *entry_; }

 private:
  Entry* entry_ = nullptr;
};

InternTable::Shard& InternTable::ShardOf(std::string_view text) {
  return shards_[std::hash<std::string_view>()(text) % shards_.size()];
}

const Cell* InternTable::FindLiteral(std::string_view text) {
  Shard& shard = ShardOf(text);
  const std::scoped_lock guard(shard.lock);
  const auto found = shard.entries.find(text);
  return found != shard.entries.end() ? found->second.literal : nullptr;
}

const Cell& InternTable::Literal(Thread& t, ClassGroup& group, std::string_view text) {
  if (const Cell* cell = FindLiteral(text)) return *cell;
  const BlockScope outside(t, nullptr);
  const Local string(t, NewString(t, text));
  if (group.is_mortal())
    return *group.New<Cell>(Unloading::NewCell(t, group, Local(t, Intern(t, string))));

  const Cell cell = NewCell(t, Kind::kRef);
  const Use use(t, *this, std::string(text));
  Entry& entry = use.entry();
  const std::scoped_lock guard(entry.shard->lock);
  if (entry.literal == nullptr) {
    const Ref known = StringIn(t, entry);
    Store(t, cell, known ? known : *string);
    entry.literal = group.New<Cell>(cell);
    ++entry.users;
  }
  return *entry.literal;
}

Ref InternTable::Name(Thread& t, const Class& klass, std::string_view text) {
  return klass.group->is_mortal() ? Intern(t, Local(t, NewString(t, text)))
                                  : Load(t, Literal(t, *klass.group, text));
}

Ref InternTable::StringIn(Thread& t, const Entry& entry) {
  if (entry.literal != nullptr) return Load(t, *entry.literal);
  return entry.watch ? t.vm().watches.Get(t, *entry.watch) : Ref();
}

Ref InternTable::Intern(Thread& t, Handle string) {
  std::string text = ToModifiedUtf8(t, string);
  if (constexpr size_t kShort = 256; text.size() <= kShort) {
    Shard& shard = ShardOf(text);
    const std::scoped_lock guard(shard.lock);
    const auto found = shard.entries.find(text);
    if (const Ref known = found != shard.entries.end() ? StringIn(t, found->second) : Ref())
      return known;
  }
  const Use use(t, *this, std::move(text));
  Entry& entry = use.entry();
  std::unique_lock guard(entry.shard->lock);
  if (const Ref known = StringIn(t, entry)) return known;
  guard.unlock();
  const Watches::Id watch = t.vm().watches.Add(t, string, {Forget, &entry});
  guard.lock();
  ++entry.users;
  if (const Ref known = StringIn(t, entry)) return known;
  entry.watch = watch;
  return *string;
}

InternTable::Entries::node_type InternTable::Extract(const Entry& entry) {
  return entry.shard->entries.extract(*entry.text);
}

void InternTable::Forget(Thread& t, void* data, Watches::Id watch) {
  Entry& entry = *static_cast<Entry*>(data);
  t.Aside(entry.text->size(), [&] {
    Entries::node_type dead;  // Freed once the lock has been released.
    const std::scoped_lock guard(entry.shard->lock);
    if (entry.watch == watch) entry.watch.reset();
    if (--entry.users == 0) dead = Extract(entry);
  });
}

}  // namespace kelpie::vm
