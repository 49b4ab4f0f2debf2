/* The generations of plans/htm: what the barrier and the collector must keep track of, so that nothing
 * reachable is freed, and no reference is left behind when its object moves.
 *
 * Each object has one slot and a region to itself, and object 0 is immortal. Publishing is one step
 * here, since protocol.pml shows that it may as well be. A reference to an object that has been freed,
 * or that moved without it, becomes STALE; and the check is that no such reference is ever reachable.
 * Every heap of these objects is tried as the start, with two young cycles or with one old cycle.
 *
 * Defining one of the WITHOUT_ names takes a protection out, and the check must then fail. */

#include "fault.pml"

#ifndef STEPS
#define STEPS 2 /* Stores and allocations. */
#endif
#define N 4
#define NULL 0 /* Nothing refers to the immortal object. */
#define STALE N

#define BIT(n) (1 << (n))
#define HAS(set, n) ((set) >> (n) & 1)

mtype = { free, old, new, from, waiting, chosen };
mtype age[N];
byte slot[N];
byte stack;         /* The mutator's one reference. */
bool in_barrier;    /* So the mutator is not at a yieldpoint. */

/* Sets of objects; or of their slots, which is the same thing. */
byte young_marks, young_grey, old_marks, old_grey;
byte log, cut, held_back, edges, moving;
byte remembered[N], backlog[N]; /* By target. */
byte deferred[N];               /* By holder: the target that marking saw. */
bool marking_young, marking_old, noting_edges;
bool past_pause;                /* That of BeginMoving(). */
bool trusting_log = true;

hidden byte i, reach, rounds;

/* How each slot got its value, and what has happened last. */
mtype = { found, stored, initialised, freed, moved, idle, draining, marking, sorting, publishing };
hidden byte origin[N], holder_age[N], stored_in[N], victim_age, fate;

#define PHASE (past_pause -> publishing : (moving != 0 -> sorting : (cut != 0 -> draining : (marking_young || marking_old -> marking : idle))))
#define IS_OLD(n) ((n) == NULL || (n) == STALE || (age[(n) % N] == old && !HAS(moving, n)))

inline find_reachable() {
  reach = BIT(0) | BIT(stack);
  for (rounds : 1 .. N) {
    for (i : 0 .. N - 1) { reach = reach | (HAS(reach, i) -> BIT(slot[i]) : 0) }
  }
  skip
}

inline check_after(what, n) {
  fate = what;
  victim_age = age[n];
  find_reachable();
  for (i : 0 .. N - 1) {
    require(!HAS(reach, i) || slot[i] != STALE, "a slot %e when '%e', while %e, lost a '%e' object that was %e",
            origin[i], holder_age[i], stored_in[i], victim_age, fate)
  }
  skip
}

inline shade_young(n) {
  young_grey = young_grey | (n != STALE && age[n % N] == from && !HAS(young_marks, n) -> BIT(n) : 0)
}

inline shade_old(n) {
  old_grey = old_grey | (n != STALE && age[n % N] == old && !HAS(old_marks, n) -> BIT(n) : 0)
}

/* Remembering::File(). */
inline file(holder, target) {
  if
  :: target == NULL || target == STALE || (IS_OLD(target) && !noting_edges)
  :: else ->
     if
     :: HAS(moving, target) -> remembered[target] = remembered[target] | BIT(holder)
     :: !HAS(moving, target) && HAS(moving, holder) -> held_back = held_back | BIT(holder)
     :: else ->
        if
        :: age[target] == old -> edges = edges | BIT(holder)
        :: age[target] == waiting -> backlog[target] = backlog[target] | BIT(holder)
        :: else -> log = log | BIT(holder)
        fi
     fi
  fi
}

inline keep(overwritten) {
#ifndef WITHOUT_YOUNG_SNAPSHOT_BARRIER
  if :: marking_young -> shade_young(overwritten) :: else fi;
#endif
#ifndef WITHOUT_OLD_SNAPSHOT_BARRIER
  if :: marking_old -> shade_old(overwritten) :: else fi;
#endif
  skip
}

#ifdef WITHOUT_NOTING_EDGES
#define WATCHING (marking_young || marking_old)
#else
#define WATCHING (marking_young || marking_old || noting_edges)
#endif
#ifdef WITHOUT_DISTRUSTING_THE_LOG
#define IS_LOGGED(n) HAS(log | cut, n)
#else
#define IS_LOGGED(n) (HAS(log | cut, n) && trusting_log)
#endif
#ifdef WITHOUT_AWAITING_THE_PAUSE
#define MUST_WAIT(n) HAS(moving, n)
#else
#define MUST_WAIT(n) (HAS(moving, n) && past_pause)
#endif

/* Remembering::WriteFilter() and NoteStore(). In a d_step, the first way that is open is taken. */
inline barrier(holder, target) {
  if
  :: age[holder] == new && !past_pause
  :: IS_OLD(target) && !WATCHING
  :: HAS(moving, target) -> keep(slot[holder]); remembered[target] = remembered[target] | BIT(holder)
  :: age[holder] == new
  :: IS_LOGGED(holder)
  :: else ->
     keep(slot[holder]);
     if
     :: MUST_WAIT(holder) ->
#ifndef WITHOUT_HOLDING_BACK
        held_back = held_back | BIT(holder);
#endif
        skip
     :: else ->
#ifndef WITHOUT_SLOT_LOG
        log = log | BIT(holder);
#endif
        skip
     fi
  fi
}

inline pick_reachable(n) {
  d_step { find_reachable(); choices = reach }
  if
  :: n = 0
  :: HAS(choices, 1) -> n = 1
  :: HAS(choices, 2) -> n = 2
  :: HAS(choices, 3) -> n = 3
  fi;
  choices = 0
}

proctype Mutator() {
  byte steps, holder, value, choices;
end:
  do
  :: atomic { steps < STEPS -> pick_reachable(stack) }
  :: atomic {
       steps < STEPS ->
       pick_reachable(holder);
       pick_reachable(value);
       d_step { in_barrier = true; barrier(holder, value) }
     }
     d_step {
       slot[holder] = value;
       origin[holder] = stored;
       holder_age[holder] = age[holder];
       stored_in[holder] = PHASE;
       in_barrier = false; steps++; holder = 0; value = 0
     }
  :: atomic { /* A fresh object, and the store that initialises it. */
       steps < STEPS && (age[1] == free || age[2] == free || age[3] == free) ->
       pick_reachable(value);
       d_step {
         stack = (age[1] == free -> 1 : (age[2] == free -> 2 : 3));
         age[stack] = new;
         slot[stack] = value;
         origin[stack] = initialised;
         holder_age[stack] = new;
         stored_in[stack] = PHASE;
#ifndef WITHOUT_FRESH_BARRIER
         if :: past_pause && HAS(moving, value) -> remembered[value] = remembered[value] | BIT(stack) :: else fi;
#endif
         steps++;
         value = 0
       }
     }
  od
}

/* Every slot that refers to `n`, but for those in `spared`, now refers to nothing that is there. */
inline leave_behind(n, spared) {
  for (i : 0 .. N - 1) { slot[i] = (slot[i] == n && !HAS(spared, i) -> STALE : slot[i]) }
  skip
}

/* The slot of `n` is no longer at the address by which these know it. */
inline forget_address(n) {
  log = log & ~BIT(n);
  edges = edges & ~BIT(n);
  for (i : 0 .. N - 1) { backlog[i] = backlog[i] & ~BIT(n) }
  skip
}

inline release(n) {
  require(stack != n, "the stack's '%e' object was freed", age[n]);
  require(!HAS(log | edges, n), "an object was freed while its slot was in a log");
  leave_behind(n, 0);
  check_after(freed, n);
  age[n] = free;
  slot[n] = NULL;
  remembered[n] = 0
}

#define LOWEST(set) ((set) & 1 -> 0 : ((set) & 2 -> 1 : ((set) & 4 -> 2 : 3)))

inline take_lowest(set) { n = LOWEST(set); set = set & ~BIT(n) }

inline cut_log() { cut = log; log = 0; trusting_log = false }

inline defer(holder) { deferred[holder] = (IS_OLD(slot[holder]) && !noting_edges -> NULL : slot[holder]) }

/* It takes the waiting regions that are in `share`. */
inline young_cycle(share) {
  d_step {
    !in_barrier;
    for (i : 1 .. N - 1) {
      age[i] = (age[i] == new -> from : (age[i] == waiting && HAS(share, i) -> chosen : age[i]))
    }
    cut_log();
    marking_young = true;
    shade_young(stack)
  }
  do
  :: d_step { cut != 0 -> take_lowest(cut); defer(n); shade_young(slot[n]); n = 0 }
  :: d_step { cut == 0 && !trusting_log -> trusting_log = true }
  :: d_step {
       trusting_log && young_grey != 0 ->
       take_lowest(young_grey);
       young_marks = young_marks | BIT(n);
#ifndef WITHOUT_EDGES_FROM_MARKING
       defer(n);
#endif
       shade_young(slot[n]);
       n = 0
     }
  :: d_step { trusting_log && young_grey == 0 && !in_barrier -> marking_young = false } break
  od;
  skip; /* Spin does not let a loop break into a d_step. */
  d_step {
    for (n : 1 .. N - 1) { if :: age[n] == from && !HAS(young_marks, n) -> release(n) :: else fi }
    /* Survivors count as marked for an old cycle. */
    old_marks = old_marks | (marking_old -> young_marks : 0);
    young_marks = 0;
    n = 1
  }
  do
  :: d_step { n < N && age[n] != from && age[n] != chosen -> n++ }
  :: d_step { n < N && age[n] == from -> age[n] = old; n++ } /* It stays in place. */
  :: d_step { n < N && (age[n] == from || age[n] == chosen) -> moving = moving | BIT(n); n++ }
  :: d_step { n == N && moving == 0 -> n = 0 } break
  :: d_step {
       n == N && moving != 0 && !in_barrier ->
       past_pause = true;
       cut_log();
#ifdef WITHOUT_CATCHING_UP
       cut = cut & ~moving;
#endif
#ifndef WITHOUT_SEARCHING_NEW_MEMORY
       for (i : 1 .. N - 1) { unwatched = unwatched | (age[i] == new) << i }
#endif
       for (i : 1 .. N - 1) { roots = roots | (age[i] == chosen -> backlog[i] | BIT(i) : 0) }
       n = 0
     }
     break
  od;
  do
  :: d_step { cut != 0 -> take_lowest(cut); file(n, slot[n]); n = 0 }
  :: d_step {
       cut == 0 ->
       trusting_log = true;
       /* Nothing has moved yet, so a store between two of these is as one before or after them all. */
       for (n : 0 .. N - 1) {
         if :: HAS(unwatched, n) && HAS(moving, slot[n]) -> file(n, slot[n]) :: else fi;
         file(n, deferred[n]);
         deferred[n] = NULL;
         if :: HAS(roots, n) -> file(n, slot[n]) :: else fi
       }
       unwatched = 0; roots = 0; n = 1
     }
     break
  od;
  do
  :: d_step { n < N && !HAS(moving, n) -> n++ }
  :: d_step {
       n < N && HAS(moving, n) && !in_barrier ->
       leave_behind(n, remembered[n]);
       forget_address(n);
       check_after(moved, n);
       age[n] = old;
       moving = moving & ~BIT(n);
       remembered[n] = 0
     }
  :: d_step { n == N && !in_barrier -> past_pause = false; n = 0 } break
  od;
  do
  :: d_step { held_back != 0 -> take_lowest(held_back); file(n, slot[n]); n = 0 }
  :: held_back == 0 -> break
  od
}

proctype Collector() {
  byte n, roots, unwatched, snapshot, share, young_cycles;

  if
  :: young_cycles = 2; goto young
  :: true
  fi;

  d_step {
    !in_barrier;
    for (i : 1 .. N - 1) {
      age[i] = (age[i] == new -> old : age[i]);
      snapshot = snapshot | (age[i] == old) << i
    }
#ifndef WITHOUT_FORGETTING_THE_LOG
    log = 0;
#endif
    marking_old = true;
    noting_edges = true;
    old_grey = BIT(0);
    shade_old(stack)
  }
  do
  :: d_step {
       old_grey != 0 ->
       n = LOWEST(old_grey);
       old_marks = old_marks | BIT(n);
       old_grey = old_grey & ~BIT(n);
       edges = edges | (slot[n] != NULL) << n;
       shade_old(slot[n]);
       n = 0
     }
  :: young_cycles == 0 && (age[1] == new || age[2] == new || age[3] == new) -> young_cycles = 1; young_cycle(0)
  :: d_step { old_grey == 0 && !in_barrier -> marking_old = false } break
  od;
  skip;
  d_step {
    for (n : 1 .. N - 1) {
      if
      :: HAS(snapshot & ~old_marks, n) -> release(n)
      :: HAS(snapshot & old_marks, n) -> age[n] = waiting
      :: else
      fi
    }
    snapshot = 0;
    old_marks = 0;
    n = 0
  }
  d_step { !in_barrier -> noting_edges = false }
  do
  :: d_step {
       edges != 0 ->
       n = LOWEST(edges);
       edges = edges & ~BIT(n);
       if :: slot[n] != STALE && age[slot[n] % N] == waiting -> backlog[slot[n]] = backlog[slot[n]] | BIT(n) :: else fi;
       n = 0
     }
  :: edges == 0 -> break
  od;
  /* The objects are alike, so these stand for every way of splitting the backlog in two. */
  if :: share = BIT(1) :: share = BIT(1) | BIT(2) fi;
  young_cycles = 2;

young:
  do
  :: young_cycles > 0 -> young_cycle(share); share = ~0 & 15; young_cycles--
  :: else -> break
  od
}

inline any_reference(out) {
  if
  :: out = NULL
  :: age[1] != free -> out = 1
  :: age[2] != free -> out = 2
  :: age[3] != free -> out = 3
  fi
}

init {
  byte n;
  atomic {
    age[0] = old;
    for (n : 1 .. N - 1) { if :: age[n] = old :: age[n] = new :: n == N - 1 -> age[n] = free fi }
    for (n : 0 .. N - 1) {
      if :: age[n] != free -> any_reference(slot[n]) :: else fi;
      origin[n] = found;
      holder_age[n] = age[n];
      stored_in[n] = idle;
      log = log | (age[n] == old && age[slot[n]] == new) << n
    }
    n = 0;
    run Mutator();
    run Collector()
  }
}
