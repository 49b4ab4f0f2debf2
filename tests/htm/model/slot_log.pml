/* The slot log of gc/trace/slot_log.cc, on an x86 with store buffers.
 *
 * One old slot was logged before the cut, so its bit is set and the collector is about to clear it. A
 * mutator now stores a new object in the slot, and folds its buffer, which drops an entry whose bit is
 * set. In the end the slot must be in the log all the same.
 *
 * Defining one of the WITHOUT_ names takes a protection out, and the check must then fail. */

#define SLOT 0 /* Whether it holds a new object. */
#define BIT 1
#define VARIABLES 2

#include "fault.pml"
#include "machine.pml"

bool buffered;
hidden byte overtaken, collector_saw;

inline fold() {
#ifdef WITHOUT_FENCE_IN_FOLDING
  atomic { load(seen, BIT); overtaken = cpu[me].pending }
  if :: !seen -> locked_store(BIT, 1) :: else fi;
#else
  locked_store(BIT, 1);
#endif
  buffered = false
}

proctype Mutator(byte me) {
  byte seen;
  buffered = true;
#ifdef WITHOUT_STORING_FIRST
  fold();
  store(SLOT, 1)
#else
  store(SLOT, 1);
  if :: fold() :: true fi
#endif
}

proctype Collector(byte me) {
  byte seen;
  locked_store(BIT, 0);
  load(seen, SLOT);
  collector_saw = seen;
#ifndef WITHOUT_PUTTING_BACK
  if :: seen -> locked_store(BIT, 1) :: else fi
#endif
}

init {
  atomic {
    memory[BIT] = 1;
    run StoreBuffer(0);
    run StoreBuffer(1);
    run Mutator(0);
    run Collector(1)
  }
  timeout;
  require(memory[SLOT], "the store was never made");
  require(buffered || memory[BIT] || !collector_saw, "the collector saw the new object, and dropped the slot");
  require(buffered || memory[BIT] || !overtaken, "folding looked at the bit while the store was buffered");
  require(buffered || memory[BIT], "the entry was folded away before the store")
}
