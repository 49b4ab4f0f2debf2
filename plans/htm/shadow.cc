#include "plans/htm/shadow.h"

#include <fmt/core.h>

#include <array>
#include <cstring>

namespace kelpie::plans::htm {
namespace {

// The stack is kept in the cache after this many words, counting a cache line more for each run.
constexpr size_t kWordsAtATime = 128;
// So that they are not pushed out either, this many repairs can wait until everything has been
// compared.
constexpr size_t kDeferredRepairs = 32;
// Where in a word a slot can begin.
constexpr uint8_t kAtStart = 1;
constexpr uint8_t kInMiddle = 2;

}  // namespace

void Shadow::CopyOptimistically() {
  shadow_.resize(contents_.words());
  slots_in_word_.assign(contents_.words(), 0);
  Address* shadow = shadow_.data();
  for (const Run& run : contents_.runs()) {
    gc::CopyWords(gc::AddressOf(shadow), run.from, run.words * kWordSize);
    std::memcpy(At<void>(run.to), shadow, run.words * kWordSize);
    shadow += run.words;
  }
  TranslateCopies(/*note_references=*/true);
  copied_ = true;
}

void Shadow::TranslateCopies(bool note_references) {
  for (const Run& run : contents_.runs()) {
    for (Address next = run.to; next < run.to + run.words * kWordSize; next += Ref(next).size()) {
      gc::ForEachSlot(Ref(next), [&](Slot slot) {
        if (note_references) {
          slots_in_word_[run.first_word + (slot.address() - run.to) / kWordSize] |=
              slot.address() % kWordSize == 0 ? kAtStart : kInMiddle;
        }
        slot.Store(Ref(contents_.Translate(slot.Load().address())));
      });
    }
  }
}

// Headers are compared like any other word, since locking and hashing write to them.
template <typename Visitor>
[[gnu::always_inline]] inline void Shadow::ForEachChange(Visitor visit) const {
  size_t read = 0;
  for (const Run& run : contents_.runs()) {
    const Address from = run.from;
    const Address* shadow = &shadow_[run.first_word];
    for (size_t word = 0; word < run.words;) {
      const size_t end = std::min(word + kWordsAtATime, run.words);
      read += end - word + kCacheLine / kWordSize;
#pragma GCC unroll 4
      for (; word < end; ++word) {
        if (gc::LoadWord(from + word * kWordSize) != shadow[word]) [[unlikely]] {
          visit(Change{static_cast<uint32_t>(&run - contents_.runs().data()),
                       static_cast<uint32_t>(word)});
        }
      }
      if (read < kWordsAtATime) continue;
      KeepStackInCache();
      read = 0;
    }
  }
}

inline Address Shadow::UpdateShadow(Change change) {
  const Run& run = contents_.runs()[change.run];
  return shadow_[run.first_word + change.word] = gc::LoadWord(run.from + change.word * kWordSize);
}

void Shadow::Mend(Change change) {
  const Run& run = contents_.runs()[change.run];
  const Address word = run.to + change.word * kWordSize;
  *At<uint64_t>(word) = UpdateShadow(change);
  const auto translate = [this](Slot slot) {
    slot.Store(Ref(contents_.Translate(slot.Load().address())));
  };
  const uint8_t slots = slots_in_word_[run.first_word + change.word];
  if ((slots & kAtStart) != 0) translate(Slot(word));
  if ((slots & kInMiddle) != 0) translate(Slot(word + gc::kNarrowSize));
}

bool Shadow::Repair() {
  std::array<Change, kDeferredRepairs> deferred;
  size_t count = 0;
  ForEachChange([&](Change change) {
    if (count < deferred.size()) {
      deferred[count++] = change;
    } else if (repairs_) {
      Mend(change);
    }
  });
  if (!repairs_) return count == 0;
  for (const Change change : std::span(deferred).first(count)) Mend(change);
  return true;
}

Address Shadow::AnyChange() const {
  Address found = 0;
  ForEachChange(
      [&](Change change) { found = contents_.runs()[change.run].from + change.word * kWordSize; });
  return found;
}

// The originals have not been freed yet, and no thread should be able to reach them.
void Shadow::Verify(const char* how) const {
  if (!verifies_) return;
  if (unrepaired_ != 0)
    gc::Fatal(fmt::format("a batch was published with an out-of-date copy of {:#x}", unrepaired_));
  gc::host().Step();
  if (const Address word = AnyChange())
    gc::Fatal(fmt::format("the word at {:#x} was written after a {} had moved it", word, how));
}

// Taken now, so that publishing need write only the words that have changed since.
void Shadow::Seal() {
  if (copied_ || !verifies_) return;
  shadow_.resize(contents_.words());
  for (const Run& run : contents_.runs())
    gc::CopyWords(gc::AddressOf(&shadow_[run.first_word]), run.from, run.words * kWordSize);
}

void Shadow::WarmUp() {
  if (copied_) return void(Repair());
  for (const Run& run : contents_.runs()) {
    for (size_t offset = 0; offset < run.words * kWordSize; offset += kCacheLine) {
      __builtin_prefetch(At<void>(run.from + offset));
      // A store, since a prefetch would not take the page fault. Nobody else can see this memory.
      gc::StoreWord(run.to + offset, 0);
    }
  }
}

bool Shadow::Complete() {
  if (copied_ && !Repair()) return false;
  if (copied_ && verifies_) unrepaired_ = AnyChange();
  if (copied_) return true;
  // Before the copy, so that Verify() finds any write that the copy may have missed.
  if (verifies_) ForEachChange([this](Change change) { UpdateShadow(change); });
  for (const Run& run : contents_.runs()) gc::CopyWords(run.to, run.from, run.words * kWordSize);
  TranslateCopies(/*note_references=*/false);
  return true;
}

}  // namespace kelpie::plans::htm
