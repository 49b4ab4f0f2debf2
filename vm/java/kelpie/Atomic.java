package kelpie;

import java.util.Objects;

/** Blocks of code that run atomically. */
public final class Atomic {
    private static final int COMMITTED = 0;
    private static final int NEEDS_LOCK = 2;

    /** Unwinds a block that is to be rolled back. Catching it only puts that off. */
    private static final class Abandon extends Error {
        private static final long serialVersionUID = 1;

        Abandon() {
            super("this atomic block is being rolled back", null, false, false);
        }
    }

    private static final Abandon ABANDON = new Abandon();

    /** The one lock. Every transaction reads this object first, so none commits while it is held. */
    private static final Atomic LOCK = new Atomic();

    private volatile Thread holder;

    private Atomic() {}

    /** A block, as it runs in a transaction. */
    private static final class Guarded implements Runnable {
        private final Runnable block;
        private boolean ran;

        Guarded(Runnable block) {
            this.block = block;
        }

        @Override
        public void run() {
            if (LOCK.holder == null) {
                block.run();
                ran = true;
            }
        }
    }

    /**
     * Runs {@code block} atomically. A block inside another is part of it. An exception ends the block
     * as returning would: its writes stay.
     *
     * <p>Under the plan {@code stm} the block is a transaction. It is atomic even to threads that are in
     * no block, and on a conflict it is rolled back and run again. One that does what cannot be rolled
     * back, such as I/O, is stopped just before, rolled back, and run once under the lock.
     *
     * <p>Under every other plan and JVM it runs under one global lock, so it is atomic only to other
     * blocks.
     */
    public static void run(Runnable block) {
        Guarded guarded = new Guarded(Objects.requireNonNull(block));
        for (int failures = 0; LOCK.holder != Thread.currentThread(); failures++) {
            int outcome = attempt(guarded, ABANDON, failures);
            if (outcome == NEEDS_LOCK) {
                break;
            }
            if (outcome == COMMITTED) {
                if (guarded.ran) {
                    return;
                }
                synchronized (LOCK) {
                    failures = 0;
                }
            }
        }
        synchronized (LOCK) {
            Thread outer = LOCK.holder;
            LOCK.holder = Thread.currentThread();
            try {
                block.run();
            } finally {
                LOCK.holder = outer;
            }
        }
    }

    /** Tries {@code body} as a transaction. Kelpie replaces this method. */
    private static int attempt(Runnable body, Error abandon, int failures) {
        return NEEDS_LOCK;
    }
}
