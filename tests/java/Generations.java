import java.lang.ref.Reference;
import java.lang.ref.ReferenceQueue;
import java.lang.ref.WeakReference;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.atomic.AtomicReferenceArray;

/**
 * Threads make every kind of reference between old, young and new objects, and check each later. They
 * never ask for a collection, so a generational plan runs its own mixture of cycles.
 *
 * <p>Arguments: threads, steps by each.
 */
public class Generations {
    static final class Cell {
        final long key;
        final long partKey;
        final Cell part;
        Cell child;
        long childKey;

        Cell(long key, Cell part) {
            this.key = key;
            this.part = part;
            partKey = part != null ? part.key : 0;
        }

        void adopt(Cell cell) {
            child = cell;
            childKey = cell != null ? cell.key : 0;
        }

        void check(long expected) {
            require(key == expected && (part == null ? 0 : part.key) == partKey
                    && (child == null ? 0 : child.key) == childKey);
        }
    }

    static final class Note extends WeakReference<Cell> {
        final long key;

        Note(Cell cell, ReferenceQueue<Cell> queue) {
            super(cell, queue);
            key = cell.key;
        }
    }

    static final int CELLS = 1500;
    /** Enough references to make a large object. */
    static final int LARGE = 2500;

    final Cell[] cells = new Cell[CELLS];
    final long[] keys = new long[CELLS];
    final AtomicReferenceArray<Cell> atomics = new AtomicReferenceArray<>(64);
    final Deque<Cell> queue = new ArrayDeque<>();
    final Note[] notes = new Note[64];
    final ReferenceQueue<Cell> cleared = new ReferenceQueue<>();
    Cell[] large = new Cell[LARGE];
    long seed;
    long nextKey = 1;
    long queued;
    long dequeued;

    Generations(long seed) {
        this.seed = seed;
        for (int i = 0; i < CELLS; i++) {
            put(i, leaf());
        }
    }

    static void require(boolean holds) {
        if (!holds) {
            throw new AssertionError("a reference is stale");
        }
    }

    int random(int bound) {
        seed = seed * 6364136223846793005L + 1442695040888963407L;
        return (int) ((seed >>> 33) % bound);
    }

    Cell leaf() {
        return new Cell(nextKey++, null);
    }

    void put(int index, Cell cell) {
        cells[index] = cell;
        keys[index] = cell.key;
    }

    Cell get(int index) {
        cells[index].check(keys[index]);
        return cells[index];
    }

    /** The new object is fresh when its part is stored, and that part may be moving. */
    Cell around(Cell cell) {
        Cell part = cell.part != null ? cell.part : cell;
        long key = nextKey++;
        return new Cell(key, part);
    }

    /** Each cell is allocated before the call that makes its part, and may be old by the end of it. */
    Cell chain(int length) {
        return length == 0 ? leaf() : new Cell(nextKey++, chain(length - 1));
    }

    /** For a moment the child is only on the stack, and then only in an object that marking skips. */
    void moveChild(int from, int to) {
        Cell child = get(from).child;
        cells[from].adopt(null);
        Cell holder = leaf();
        holder.adopt(child);
        put(to, holder);
    }

    void weakly(int index) {
        Note note = notes[index];
        Cell cell = note != null ? note.get() : null;
        if (cell != null) {
            cell.check(note.key);
            get(random(CELLS)).adopt(cell);
        }
        notes[index] = new Note(leaf(), cleared);
        for (Reference<? extends Cell> gone; (gone = cleared.poll()) != null; ) {
            require(gone.get() == null && ((Note) gone).key < nextKey);
        }
    }

    /** A run of objects that all survive for a while, which makes their regions dense. */
    void burst() {
        for (int i = 0; i < 3000; i++) {
            queue.add(new Cell(-++queued, null));
        }
        while (queue.size() > 4000) {
            queue.remove().check(-++dequeued);
        }
    }

    void replaceLarge() {
        Cell[] next = new Cell[LARGE];
        System.arraycopy(large, 0, next, 100, LARGE - 100);
        System.arraycopy(cells, random(CELLS - 100), next, 0, 100);
        large = next;
    }

    void step() {
        int a = random(CELLS);
        int b = random(CELLS);
        switch (random(10)) {
            case 0 -> put(a, b % 8 == 0 ? chain(12) : leaf());
            case 1 -> put(a, around(get(b)));
            case 2 -> get(a).adopt(leaf());
            case 3 -> get(a).adopt(get(b).child);
            case 4 -> moveChild(a, b);
            case 5 -> put(a, get(b));
            case 6 -> {
                Cell seen = atomics.getAndSet(a % 64, get(b));
                Cell kept = large[a];
                require(seen == null || seen.key > 0);
                if (kept != null) {
                    kept.check(kept.key);
                }
                large[a] = leaf();
            }
            case 7 -> {
                System.arraycopy(cells, a / 2, cells, b / 2, 3);
                System.arraycopy(keys, a / 2, keys, b / 2, 3);
            }
            case 8 -> weakly(a % 64);
            default -> require(new long[40][].length == 40);
        }
    }

    void run(int steps) {
        for (int step = 1; step <= steps; step++) {
            step();
            if (step % 700 == 0) {
                replaceLarge();
            }
            if (step % 5000 == 0) {
                burst();
            }
        }
        for (int i = 0; i < CELLS; i++) {
            get(i);
        }
    }

    public static void main(String[] args) throws InterruptedException {
        Thread.setDefaultUncaughtExceptionHandler((thread, e) -> {
            e.printStackTrace();
            Runtime.getRuntime().halt(1);
        });
        Thread[] threads = new Thread[args.length > 0 ? Integer.parseInt(args[0]) : 2];
        int steps = args.length > 1 ? Integer.parseInt(args[1]) : 15_000;
        for (int n = 0; n < threads.length; n++) {
            long seed = n;
            threads[n] = new Thread(() -> new Generations(seed).run(steps));
            threads[n].start();
        }
        for (Thread thread : threads) {
            thread.join();
        }
        System.out.println("every reference is right");
    }
}
