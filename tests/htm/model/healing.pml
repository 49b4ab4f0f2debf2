/* Chihuahua's read barrier, which heals the slot that it loads. All of it is sequentially consistent.
 *
 * A slot refers to the old copy of an object that has moved. One mutator loads it while another
 * stores something else there, and the collector moves the slot's own holder. The healer does not
 * count as a writer of the holder, so its store may go to the copy that is left behind.
 *
 * LISTING_9 is the paper's barrier, which heals with a plain store. The check must fail for that. */

#include "fault.pml"

mtype = { old_copy, new_copy, other };
mtype slot[2] = old_copy; /* In each copy of the holder. */
bit holder;               /* Which is in use. */
bool written;

active proctype Reader() {
  bit at;
  at = holder;
  if
  :: slot[at] == old_copy ->
#ifdef LISTING_9
     slot[at] = new_copy
#else
     slot[at] = (slot[at] == old_copy -> new_copy : slot[at])
#endif
  :: else
  fi
}

/* chihuahua.pml shows that a write may as well be one step. */
active proctype Writer() {
  if
  :: d_step { slot[holder] = other; written = true }
  :: true
  fi
}

active proctype Collector() {
  d_step { slot[1] = slot[0]; holder = 1 }
  slot[1] = (slot[1] == old_copy -> new_copy : slot[1]) /* The flip. */
}

init {
  timeout;
  require(slot[1] == (written -> other : new_copy), "the slot ends with the %e", slot[1])
}
