/* Chihuahua's write barrier, with store buffers: two mutators write one field while it is moved.
 *
 * Mutator 0 writes 1. Mutator 1 writes 2 if it has seen that. So the field must end as the later of them.
 * As it stands this is plans/chihuahua/forwarding_word.h. LISTING_8 is the paper's barrier, and
 * LISTING_8_FENCED is that with a fence after the write. The check must fail for both. */

#define WORD 0 /* FORWARDED, or twice the number of writers. */
#define FROM 1
#define TO 2
#define VARIABLES 3
#define FORWARDED 1

#include "fault.pml"
#include "machine.pml"

byte last;

inline locked_add(v, x) {
  d_step { cpu[me].pending == 0 -> seen = memory[v] + x; reach_memory(v, seen) }
}

inline write(x) {
  skip;
again:
  load(seen, WORD);
  if
  :: seen == FORWARDED -> store(TO, x)
  :: else ->
#if defined(LISTING_8) || defined(LISTING_8_FENCED)
     store(FROM, x);
#ifdef LISTING_8_FENCED
     cpu[me].pending == 0;
#endif
     load(seen, WORD);
     if
     :: seen == FORWARDED -> store(TO, x)
     :: else
     fi
#else
     if
     :: atomic { cpu[me].pending == 0 && memory[WORD] == seen -> locked_add(WORD, 2) }
     :: memory[WORD] != seen -> goto again
     fi;
     store(FROM, x);
     locked_add(WORD, -2)
#endif
  fi
}

proctype First(byte me) {
  byte seen;
  write(1)
}

proctype Second(byte me) {
  byte seen;
  load(seen, WORD);
  if
  :: seen == FORWARDED -> load(seen, TO)
  :: else -> load(seen, FROM)
  fi;
  last = seen + 1;
#ifdef LISTING_8
  /* So that what is found is the store buffer's doing. */
  last = 1;
#endif
  if
  :: last == 2 -> write(2)
  :: else
  fi
}

proctype Collector(byte me) {
  byte seen;
  do
  :: xbegin();
     load(seen, WORD);
     if
     :: seen == 0 ->
        load(seen, FROM);
        store(TO, seen);
        store(WORD, FORWARDED);
        if
        :: xend(); break
        :: true -> xabort()
        fi
     :: else -> xabort()
     fi
  od;
  skip
}

init {
  atomic {
    run StoreBuffer(0);
    run StoreBuffer(1);
    run StoreBuffer(2);
    run First(0);
    run Second(1);
    run Collector(2)
  }
  timeout;
  require(_nr_pr == 1 + CPUS, "deadlock");
  require(memory[TO] == last, "the copy holds %d, but %d was written last", memory[TO], last)
}
