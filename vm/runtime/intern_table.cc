#include "vm/runtime/intern_table.h"

#include <memory>
#include <mutex>

#include "vm/runtime/calls.h"
#include "vm/runtime/vm.h"

namespace kelpie::vm {
namespace {

// Entries that are looked at for each one that is added. So at most about half are dead.
constexpr int kPurgeRate = 2;

}  // namespace

InternTable::Shard& InternTable::ShardOf(std::string_view text) {
  return shards_[std::hash<std::string_view>()(text) % shards_.size()];
}

const Cell* InternTable::FindLiteral(std::string_view text) {
  Shard& shard = ShardOf(text);
  const std::scoped_lock guard(shard.lock);
  const auto found = shard.entries.find(text);
  return found != shard.entries.end() && found->second->literal ? &found->second->cell : nullptr;
}

const Cell& InternTable::Literal(Thread& t, std::string_view text) {
  if (const Cell* cell = FindLiteral(text)) return *cell;
  Insert(t, std::string(text), Local(t, NewString(t, text)), /*literal=*/true);
  return *FindLiteral(text);
}

Ref InternTable::Intern(Thread& t, Handle string) {
  return Insert(t, ToModifiedUtf8(t, string), string, /*literal=*/false);
}

Ref InternTable::StringIn(Thread& t, const Entry& entry, gc::Access::Op op) {
  const Ref held = entry.cell.base ? Load(t, entry.cell) : Ref();
  return entry.literal || !held ? held : LoadReferent(t, held, op);
}

Ref InternTable::Insert(Thread& t, std::string text, Handle candidate, bool literal) {
  Shard* shard = nullptr;
  Entry* entry = nullptr;
  bool added = false;
  t.Aside(text.size(), [&] {
    std::string key = std::move(text);
    shard = &ShardOf(key);
    const std::scoped_lock guard(shard->lock);
    Entry*& place = shard->entries[std::move(key)];
    added = place == nullptr;
    if (added) {
      place = shard->spare != nullptr ? std::exchange(shard->spare, shard->spare->next_spare)
                                      : NewLow<Entry>();
    }
    entry = place;
    ++entry->users;
  });
  const auto release = [](Entry* used) { --used->users; };
  const std::unique_ptr<Entry, decltype(release)> use(entry, release);
  for (int i = 0; added && !literal && i < kPurgeRate; ++i) PurgeOne(t, *shard);
  return Fill(t, *shard, *entry, candidate, literal);
}

Ref InternTable::Fill(Thread& t, Shard& shard, Entry& entry, Handle candidate, bool literal) {
  std::unique_lock guard(shard.lock);
  if (const Ref known = StringIn(t, entry, gc::Access::Op::kLoad); known && !literal) return known;
  const bool has_cell = static_cast<bool>(entry.cell.base);
  guard.unlock();
  const Cell cell = has_cell ? Cell() : NewCell(t, Kind::kRef);
  const Ref weak =
      literal ? Ref()
              : Construct(t, "java/lang/ref/WeakReference", "(Ljava/lang/Object;)V", candidate);

  guard.lock();
  if (!entry.cell.base) entry.cell = cell;
  const Ref known = StringIn(t, entry, gc::Access::Op::kLoad);
  const Ref string = known ? known : *candidate;
  if (!known || (literal && !entry.literal)) {
    Store(t, entry.cell, literal ? string : weak);
    entry.literal = literal;
  }
  return string;
}

void InternTable::PurgeOne(Thread& t, Shard& shard) {
  std::unique_lock guard(shard.lock);
  if (shard.next_to_purge == shard.entries.end()) shard.next_to_purge = shard.entries.begin();
  const auto place = shard.next_to_purge++;
  Entry& entry = *place->second;
  if (entry.users.load() != 0 || StringIn(t, entry, gc::Access::Op::kPeek)) return;
  if (entry.cell.base) Store(t, entry.cell, Ref());
  entry.next_spare = std::exchange(shard.spare, &entry);
  Entries::node_type dead = shard.entries.extract(place);
  guard.unlock();
  t.Aside(dead.key().size(), [&] { dead = {}; });
}

}  // namespace kelpie::vm
