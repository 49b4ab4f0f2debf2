/* The protocol of gc/htm/protocol.cc, moving one object under two mutators.
 *
 * The object has a field for each mutator. Each has a reference to it on its stack, and one slot in the
 * heap can refer to it too. A mutator counts its own increments, so it knows what its field must hold.
 * Spin checks for stale reads, lost updates, references left behind, and deadlock.
 *
 * Defining one of the WITHOUT_ names takes a protection out, and the check must then fail. */

#ifndef STEPS
#define STEPS 2 /* Things that each mutator does. */
#endif
#define ATTEMPTS 2 /* Before the collector falls back to a pause. */

#define COUNTER 0
#define STOPPING 1
#define MOVED 2 /* The stack epoch. */
#define SLOT 3
#define LOGGED 4 /* Whether the slot is in the remembered set. */
#define RUNNING(m) (5 + (m))
#define ACKNOWLEDGED(m) (7 + (m))
#define FROM 9 /* A reference is the variable of the object's first field. */
#define TO 11
#define VARIABLES 13

#define POISON 99
#define COLLECTOR 2

#include "machine.pml"

byte increments[2];

/* ---- Mutators. ---- */

inline fix_stack() {
  load(seen, MOVED);
#ifndef WITHOUT_STACK_FIX_UP
  reference = (seen -> TO : reference);
#endif
  seen = 0
}

/* Waits for the attempt to end, or loses patience and calls it off. */
inline withdraw() {
  locked_swap(COUNTER, attempt, attempt + 1);
  locked_store(ACKNOWLEDGED(me), 0);
  attempt = 0
}

inline acknowledge_any_attempt() {
  load(attempt, COUNTER);
  if
  :: attempt % 2 == 1 -> locked_store(ACKNOWLEDGED(me), attempt)
  :: else -> attempt = 0
  fi
}

/* So that states which differ only in dead variables count as one. */
inline forget_checkpoint() { saved_reference = 0; saved_steps = 0; saved_count = 0; seen = 0 }

proctype Mutator(byte me; bool may_block) {
  byte reference = FROM, steps, count, attempt, seen;
  byte saved_reference, saved_steps, saved_count;
  bool stale;

resume: /* Heap::Resume() */
#ifdef WITHOUT_FENCE
  store(RUNNING(me), 1);
#else
  locked_store(RUNNING(me), 1);
#endif
  load(seen, STOPPING);
  if
  :: seen -> goto suspend
  :: else
  fi;
  acknowledge_any_attempt();
  if
  :: attempt != 0 -> withdraw()
  :: else
  fi;
  fix_stack();

java:
  /* What a transaction has read counts only if it commits. */
  assert(cpu[me].transactional || !stale);
  if
  :: steps < STEPS ->
     load(seen, reference + me);
     store(reference + me, seen + 1);
     d_step { stale = stale || seen != count; count++; steps++; seen = 0 }
     goto java
  :: steps < STEPS && !may_block -> /* The barrier's entry and the store are two writes. */
#ifndef WITHOUT_WRITE_BARRIER
     store(LOGGED, 1);
#endif
     store(SLOT, reference);
     steps++;
     goto java
  :: steps < STEPS && may_block ->
     load(seen, SLOT);
     d_step { reference = (seen != 0 -> seen : reference); steps++; seen = 0 }
     goto java
  :: cpu[me].transactional -> /* A conflict, a call to the runtime, or no reason at all. */
     goto aborted
  :: attempt == 0 && may_block && steps < STEPS -> steps++; goto suspend
  :: attempt == 0 && steps == STEPS -> goto finish
  :: true /* A poll. */
  fi;

  if
  :: cpu[me].transactional ->
     load(seen, COUNTER);
     if
     :: seen != attempt -> goto aborted
     :: else
     fi;
     if
     :: xend()
     :: true -> goto aborted
     fi;
     d_step { assert(!stale); forget_checkpoint() }
  :: else
  fi;

yieldpoint: /* Heap::Yieldpoint() */
  if
  :: attempt != 0 ->
     load(seen, COUNTER);
     if
     :: seen == attempt -> goto begin
     :: true -> withdraw(); fix_stack()
     fi
  :: else
  fi;
  load(seen, STOPPING);
  if
  :: seen -> goto suspend
  :: else
  fi;
  acknowledge_any_attempt();
  if
  :: attempt == 0 -> goto java
  :: else
  fi;

begin:
  seen = 0;
#ifndef WITHOUT_MUTATOR_TRANSACTIONS
  d_step { saved_reference = reference; saved_steps = steps; saved_count = count; xbegin() }
#endif
  goto java;

aborted:
  atomic {
    xabort();
    reference = saved_reference; steps = saved_steps; count = saved_count; stale = false;
    forget_checkpoint()
  }
  goto yieldpoint;

suspend:
  seen = 0;
  locked_store(RUNNING(me), 0);
  !memory[STOPPING];
  goto resume;

finish:
  increments[me] = count;
  locked_store(RUNNING(me), 0)
}

/* ---- The collector. ---- */

inline copy(field) {
  load(shadow[field], FROM + field);
  store(TO + field, shadow[field])
}

inline repair(field) {
#ifndef WITHOUT_SHADOW_COMPARISON
  load(seen, FROM + field);
  if
  :: seen != shadow[field] -> store(TO + field, seen)
  :: else
  fi
#else
  skip
#endif
}

/* Batch::Publish() */
inline publish() {
  repair(0);
  repair(1);
  load(seen, LOGGED);
  if
  :: seen -> load(seen, SLOT); store(SLOT, (seen == FROM -> TO : seen))
  :: else
  fi;
  seen = 0;
  store(MOVED, 1)
}

#define STANDS_BY(m) \
  (memory[ACKNOWLEDGED(m)] == attempt || !memory[RUNNING(m)] || memory[COUNTER] != attempt)

proctype Collector(byte me) {
  byte shadow[2], attempt, seen;

  copy(0);
  copy(1);
  do
  :: attempt < 2 * ATTEMPTS - 1 ->
     attempt = memory[COUNTER] + 1;
     locked_store(COUNTER, attempt);
     STANDS_BY(0);
     STANDS_BY(1);
     /* A transaction that commits might as well have run all at once, and one that does not leaves no
      * trace. Mutators get no such short cut, since what they do while doomed is in question. */
     if
     :: atomic {
          memory[COUNTER] == attempt -> xbegin(); publish(); store(COUNTER, attempt + 1); xend()
        }
        break
     :: true
     fi;
     locked_swap(COUNTER, attempt, attempt + 1)
  :: true -> /* The fallback. */
     locked_store(STOPPING, 1);
     !memory[RUNNING(0)];
     !memory[RUNNING(1)];
     publish();
     locked_store(STOPPING, 0);
     break
  od;
  skip;
  d_step { shadow[0] = 0; shadow[1] = 0; attempt = 0 }

  /* From-space is reused at once, whatever stacks may still hold. */
  store(FROM, POISON);
  store(FROM + 1, POISON)
}

init {
  atomic {
    run StoreBuffer(0);
    run StoreBuffer(1);
    run StoreBuffer(COLLECTOR);
    run Collector(COLLECTOR);
    run Mutator(0, false);
    run Mutator(1, true)
  }
  /* Nothing else can move. Unless the other three have ended, that is a deadlock. */
  timeout;
  assert(_nr_pr == 1 + CPUS);
  assert(memory[TO] == increments[0] && memory[TO + 1] == increments[1] && memory[SLOT] != FROM)
}
