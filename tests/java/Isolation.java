import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import kelpie.Atomic;

/** What kelpie.Atomic promises under the plan stm. Under a global lock, parts of this would hang. */
public class Isolation {
    static final class Cell {
        volatile long value;
    }

    static final class Once {
        static int count;
        static final Cell CELL = new Cell();

        static {
            count++;
            Atomic.run(() -> CELL.value = 9);
        }
    }

    static volatile boolean stop;

    static void check(boolean holds, String what) {
        if (!holds) {
            throw new AssertionError(what);
        }
        System.out.println(what);
    }

    static Thread start(Runnable action) {
        Thread thread = new Thread(action);
        thread.start();
        return thread;
    }

    /** Runs the block on another thread, and calls {@code meanwhile} once that is waiting for the gate. */
    static void interrupting(Object gate, Runnable block, Runnable meanwhile) throws InterruptedException {
        Thread thread;
        synchronized (gate) {
            thread = start(() -> Atomic.run(block));
            while (thread.getState() != Thread.State.BLOCKED) {
                Thread.sleep(1);
            }
            meanwhile.run();
        }
        thread.join();
    }

    static void rollsBack() throws InterruptedException {
        Cell source = new Cell();
        byte[] bytes = new byte[11];
        long[] seen = new long[1];
        Object gate = new Object();
        interrupting(gate, () -> {
            bytes[(int) source.value] = 1;
            synchronized (gate) {
                bytes[10]++;
            }
        }, () -> {
            seen[0] = bytes[0];
            source.value = 5;
        });
        check(seen[0] == 0 && bytes[0] == 0 && bytes[5] == 1 && bytes[10] == 1, "rolled back and retried");
    }

    static void survivesCollections() {
        Map<String, List<Integer>> map = new HashMap<>();
        Atomic.run(() -> {
            for (int i = 0; i < 600; i++) {
                map.computeIfAbsent("key " + i % 40, key -> new ArrayList<>()).add(1000 + i);
                if (i % 200 == 0) {
                    System.gc();
                }
            }
        });
        check(map.size() == 40 && map.get("key 7").size() == 15 && map.get("key 7").get(14) == 1567, "survived collections");
    }

    static void isStrong() throws InterruptedException {
        Cell even = new Cell();
        Cell noise = new Cell();
        Cell faults = new Cell();
        Thread blocks = start(() -> {
            for (int i = 0; i < 3000; i++) {
                Atomic.run(() -> {
                    long first = noise.value;
                    even.value++;
                    Thread.yield();
                    even.value++;
                    faults.value += noise.value != first ? 1 : 0;
                });
            }
        });
        long odd = 0;
        for (int i = 0; blocks.isAlive(); i++) {
            odd += even.value % 2;
            if (i % 8 == 0) {
                noise.value++;
            }
            Thread.yield();
        }
        blocks.join();
        check(odd == 0 && faults.value == 0 && even.value == 6000, "unseen by plain reads and writes");
    }

    /** The block sees two cells that were never equal together, and would loop for ever on them. */
    static void abandonsZombies() throws InterruptedException {
        Cell a = new Cell();
        Cell b = new Cell();
        Object gate = new Object();
        Object monitor = new Object();
        boolean[] held = {true};
        interrupting(gate, () -> {
            held[0] = Thread.holdsLock(monitor) || Thread.holdsLock(gate);
            synchronized (monitor) {
                long first = a.value;
                synchronized (gate) {
                    long second = b.value;
                    while (first != second) {
                        try {
                            Long.signum(first);
                        } catch (Throwable ignored) {
                            // Even so.
                        }
                    }
                }
            }
        }, () -> Atomic.run(() -> a.value = ++b.value));
        check(!held[0], "gave up its monitors");
        check(a.value == 1, "left an endless loop");
    }

    static void outlastsAWriter() throws InterruptedException {
        Cell busy = new Cell();
        long[] sums = new long[2000];
        Thread writer = start(() -> {
            while (!stop) {
                busy.value++;
            }
        });
        while (busy.value == 0) {
            Thread.yield();
        }
        Atomic.run(() -> java.util.Arrays.setAll(sums, i -> busy.value));
        stop = true;
        writer.join();
        check(sums[0] == sums[1999] && sums[0] > 0, "outlasted a busy writer");
    }

    public static void main(String[] args) throws InterruptedException {
        rollsBack();
        survivesCollections();
        isStrong();
        abandonsZombies();
        outlastsAWriter();

        Cell cell = new Cell();
        Atomic.run(() -> {
            cell.value++;
            Atomic.run(() -> System.out.println(cell.value == 1 ? "printed once" : "printed after two tries"));
        });
        try {
            Atomic.run(() -> {
                cell.value++;
                throw new IllegalStateException("at " + cell.value);
            });
        } catch (IllegalStateException e) {
            check(cell.value == 2 && e.getMessage().equals("at 2"), "kept its writes after an exception");
        }
        Atomic.run(() -> {
            cell.value += Once.CELL.value;
            System.out.print("");
            System.out.flush();
        });
        check(Once.count == 1 && cell.value == 11, "initialised a class once");
    }
}
