/* An x86 with RTM: store buffers, and transactions that can abort at any moment.
 *
 * Conflicts here are by variable, not by cache line. That loses nothing, since a false conflict is just
 * one of the spurious aborts. Each process has a local `me`, its processor's number. */

#define CPUS 3
#define DEPTH 2 /* Of a store buffer. */

byte memory[VARIABLES];

typedef Cpu {
  byte pending;         /* Buffered stores, oldest first. */
  byte where[DEPTH];
  byte what[DEPTH];
  bool transactional;
  bool doomed;
  short reads;          /* Sets of variables. */
  short writes;
  byte written[VARIABLES]
};
Cpu cpu[CPUS];

hidden byte i, j;

/* Whoever else has read or written the variable in a transaction is aborted. */
inline reach_memory(v, x) {
  memory[v] = x;
  for (j : 0 .. CPUS - 1) {
    cpu[j].doomed = cpu[j].doomed || (j != me && ((cpu[j].reads | cpu[j].writes) >> (v) & 1))
  }
  skip /* Spin does not let a loop end a d_step. */
}

inline drain_one() {
  reach_memory(cpu[me].where[0], cpu[me].what[0]);
  cpu[me].where[0] = cpu[me].where[1];
  cpu[me].what[0] = cpu[me].what[1];
  cpu[me].where[1] = 0;
  cpu[me].what[1] = 0;
  cpu[me].pending--
}

proctype StoreBuffer(byte me) {
end:
  do
  :: d_step { cpu[me].pending > 0 -> drain_one() }
  od
}

inline load(out, v) {
  d_step {
    out = memory[v];
    for (i : 0 .. DEPTH - 1) {
      out = (i < cpu[me].pending && cpu[me].where[i] == v -> cpu[me].what[i] : out)
    }
    out = (cpu[me].writes >> (v) & 1 -> cpu[me].written[v] : out);
    cpu[me].reads = cpu[me].reads | cpu[me].transactional << (v)
  }
}

inline store(v, x) {
  d_step {
    cpu[me].pending < DEPTH;
    if
    :: cpu[me].transactional ->
       cpu[me].written[v] = x;
       cpu[me].writes = cpu[me].writes | 1 << (v)
    :: else ->
       cpu[me].where[cpu[me].pending] = v;
       cpu[me].what[cpu[me].pending] = x;
       cpu[me].pending++
    fi
  }
}

/* A sequentially consistent store, and a compare-and-swap. Neither is used in a transaction. */
inline locked_store(v, x) {
  d_step { cpu[me].pending == 0 -> reach_memory(v, x) }
}

inline locked_swap(v, old, x) {
  d_step {
    cpu[me].pending == 0;
    if
    :: memory[v] == old -> reach_memory(v, x)
    :: else
    fi
  }
}

/* Not a fence. */
inline xbegin() { cpu[me].transactional = true }

inline forget_transaction() {
  cpu[me].transactional = false;
  cpu[me].doomed = false;
  cpu[me].reads = 0;
  cpu[me].writes = 0;
  for (i : 0 .. VARIABLES - 1) { cpu[me].written[i] = 0 }
  skip
}

/* Blocks if the transaction cannot commit. The caller always offers an abort instead. */
inline xend() {
  d_step {
    !cpu[me].doomed && cpu[me].pending == 0;
    for (i : 0 .. VARIABLES - 1) {
      if
      :: cpu[me].writes >> i & 1 -> reach_memory(i, cpu[me].written[i])
      :: else
      fi
    }
    forget_transaction()
  }
}

inline xabort() { d_step { forget_transaction() } }
