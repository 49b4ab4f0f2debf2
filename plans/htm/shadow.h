// Copies a batch's objects, and keeps the copies right while the program writes to the originals.
//
// The *shadow* is the originals as they were when they were copied (Cai, 8.6). A word that differs
// from it has been written since.
#pragma once

#include <vector>

#include "plans/htm/contents.h"

namespace kelpie::plans::htm {

class Shadow {
 public:
  // Unless it `repairs`, an optimistic copy is of no use once any of its objects has been written.
  Shadow(const Contents& contents, bool repairs, bool verifies)
      : contents_(contents), repairs_(repairs), verifies_(verifies) {}

  // Optimistic copying, beside mutators: copies the objects to the shadow, and from there to their
  // new places.
  void CopyOptimistically();
  // Forgets that copy, so that Complete() makes its own.
  void Discard() {
    copied_ = false;
    unrepaired_ = 0;
  }
  bool copied() const { return copied_; }

  // Both come before publishing. The first is for --verify. The second reads all that Complete()
  // will, and makes the repairs that are due so far.
  void Seal();
  void WarmUp();

  // With no mutator able to write unaware: repairs the optimistic copy, or copies now if there is
  // none. Returns false if a repair is needed and it makes none.
  bool Complete();

  // Under --verify, checks after publishing that no write has been lost, however the copy was made.
  // `how` is what published it.
  void Verify(const char* how) const;

 private:
  using Run = Contents::Run;

  // A word of an original that is not as the shadow has it.
  struct Change {
    uint32_t run;
    uint32_t word;
  };

  void TranslateCopies(bool note_references);
  bool Repair();
  template <typename Visitor>
  void ForEachChange(Visitor visit) const;
  Address UpdateShadow(Change change);  // Returns the word.
  void Mend(Change change);
  Address AnyChange() const;  // Or zero.

  const Contents& contents_;
  const bool repairs_;
  const bool verifies_;
  bool copied_ = false;
  Address unrepaired_ = 0;              // Under --verify: AnyChange(), as of Complete().
  std::vector<Address> shadow_;         // The runs, end to end.
  std::vector<uint8_t> slots_in_word_;  // For each word of the shadow.
};

}  // namespace kelpie::plans::htm
