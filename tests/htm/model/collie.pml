/* Collie moving one object, whose region is armed only after its referrers have been listed. The
 * barrier's accesses are sequentially consistent, and the transaction is one step.
 *
 * Marking has found the object in slot 0. A mutator loads either slot, stores to either, and counts its
 * own increments of the object's field. Spin checks for lost updates, and references left behind.
 *
 * Defining one of the WITHOUT_ names takes a protection out, and the check must then fail. */

#include "fault.pml"

#define STEPS 5

/* The first two are views of the same memory. */
mtype = { none, original, mirror, copy };
mtype slot[2] = none, stack = none;
byte field[2];
bool armed, pinned, scanned, at_yieldpoint, freed;
hidden byte healed;

#define FIELD(reference) field[reference == copy]
#define STALE(reference) (armed && reference == original)

inline refresh_stack() {
#ifndef WITHOUT_PINNING_STACKS
  pinned = pinned || STALE(stack);
#endif
  stack = (STALE(stack) -> mirror : stack);
  scanned = armed
}

inline load(n) {
  stack = slot[n];
  if
  :: STALE(stack) ->
#ifndef WITHOUT_PINNING_LOADS
     pinned = true;
#endif
     slot[n] = (slot[n] == stack -> mirror : slot[n]);
     d_step { stack = slot[n]; healed = true }
  :: else
  fi
}

inline store(n, value) {
#ifndef WITHOUT_PINNING_STORES
  pinned = pinned || value != none;
#endif
  slot[n] = value
}

inline check() {
  require(!freed || (slot[0] != original && slot[1] != original), "a referrer was not on the list");
  require(stack == none || FIELD(stack) == count || !healed, "it moved after the program had loaded it");
  require(stack == none || FIELD(stack) == count, "it moved although a stack held it")
}

proctype Mutator() {
  byte steps, count;
end:
  do
  :: steps < STEPS ->
     if
     :: load(0)
     :: load(1)
     :: store(1, stack)
     :: store(0, none)
     :: stack = none
     :: stack != none -> d_step { count++; FIELD(stack) = count }
     fi;
     d_step { check(); steps++; at_yieldpoint = true }
     d_step { at_yieldpoint = false; refresh_stack() }
  od
}

proctype Collector() {
end:
  atomic { at_yieldpoint -> armed = true }
  scanned;
  field[1] = field[0];
  if
  :: d_step { !pinned -> slot[0] = (slot[0] == original -> copy : slot[0]) }
end_in_checkpoint:
     atomic { at_yieldpoint -> field[0] = 99; freed = true } /* After a checkpoint. */
  :: pinned
  fi
}

init {
  atomic { slot[0] = original; run Mutator(); run Collector() }
}
