import java.lang.ref.Cleaner;
import java.lang.ref.PhantomReference;
import java.lang.ref.Reference;
import java.lang.ref.ReferenceQueue;
import java.lang.ref.SoftReference;
import java.lang.ref.WeakReference;
import java.nio.ByteBuffer;
import java.nio.channels.Pipe;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicReference;

/** The places where moving collectors break. Each runs while another thread keeps collecting. */
public class Hazards {
    interface Action {
        void run() throws Exception;
    }

    static class Box implements Cloneable {
        final int value;
        Box next;

        Box(int value, Box next) {
            this.value = value;
            this.next = next;
        }

        Box copy() throws CloneNotSupportedException {
            return (Box) clone();
        }
    }

    static volatile int collections;
    static volatile boolean done;
    static volatile Object sink;

    static void check(boolean holds, String what) {
        if (!holds) {
            throw new AssertionError(what);
        }
    }

    static Thread start(Action action) {
        Thread thread = new Thread(() -> {
            try {
                action.run();
            } catch (Exception e) {
                throw new IllegalStateException(e);
            }
        });
        thread.start();
        return thread;
    }

    /** Repeats the action until two whole collections have run beside it. */
    static void repeat(String name, Action action) throws Exception {
        for (int until = collections + 3; collections < until; ) {
            action.run();
        }
        System.out.println(name);
    }

    static void bulkCopies() throws Exception {
        Box[][] arrays = {new Box[700], new Box[700]};
        for (int i = 0; i < 700; i++) {
            arrays[0][i] = new Box(i, new Box(-i, null));
        }
        int[] shift = {0};
        repeat("arraycopy and clone", () -> {
            // Each element is for a moment in one place only, which is not where marking first saw it.
            Box first = arrays[0][0].copy();
            System.arraycopy(arrays[0], 1, arrays[1], 0, 699);
            System.arraycopy(new Box[700], 0, arrays[0], 0, 700);
            arrays[1][699] = first;
            arrays[0] = arrays[1].clone();
            shift[0]++;
            for (int i = 0; i < 700; i++) {
                check(arrays[0][i].value == (i + shift[0]) % 700 && arrays[0][i].next.value == -arrays[0][i].value, "element");
            }
        });
    }

    static void atomics() throws Exception {
        AtomicReference<Box> top = new AtomicReference<>(new Box(0, null));
        int[] counts = new int[2];
        int until = collections + 3;
        Thread[] threads = new Thread[2];
        for (int n = 0; n < 2; n++) {
            int me = n;
            threads[n] = start(() -> {
                while (collections < until) {
                    Box seen = top.get();
                    Box next = new Box(seen.value + 1, null);
                    if (me == 0 ? top.compareAndSet(seen, next) : top.compareAndExchange(seen, next) == seen) {
                        counts[me]++;
                    }
                }
            });
        }
        threads[0].join();
        threads[1].join();
        check(top.getAndSet(null).value == counts[0] + counts[1], "count");
        System.out.println("atomics");
    }

    static void headers() throws Exception {
        Map<Object, Integer> hashes = new IdentityHashMap<>();
        Box held = new Box(0, null);
        synchronized (held) {
            Thread waiter = start(() -> {
                synchronized (held) {
                    check(held.next != null, "entered a held monitor");
                }
            });
            int hash = held.hashCode();
            repeat("hashes and monitors", () -> {
                Box box = new Box(hashes.size(), null);
                synchronized (box) {
                    hashes.put(box, System.identityHashCode(box));
                }
                hashes.forEach((key, value) -> check(key.hashCode() == value && hashes.containsKey(key), "hash"));
                check(Thread.holdsLock(held) && held.hashCode() == hash, "held");
                if (hashes.size() == 100) {
                    hashes.clear();
                }
            });
            held.next = held;
            sink = waiter;
        }
        ((Thread) sink).join();
    }

    static final class WeaklyHeld extends Box {
        WeaklyHeld(int value) {
            super(0, new Box(value, null));
        }
    }

    static void weakRaces() throws Exception {
        List<WeakReference<Box>> references = new ArrayList<>();
        Box[] revived = new Box[64];
        int[] round = {0};
        while (references.size() < 64) {
            references.add(new WeakReference<>(null));
        }
        repeat("weak references racing with marking", () -> {
            // Now and then, one that is only weakly held is taken up again, or one is let go.
            int slot = round[0]++ % 64;
            if (round[0] % 23 == 0) {
                // It goes into a new object, which a concurrent marker will not look inside.
                Box box = revived[slot] == null ? references.get(slot).get() : null;
                revived[slot] = box != null ? new Box(0, box) : null;
            }
            if (revived[slot] != null) {
                check(references.get(slot).refersTo(revived[slot].next), "cleared while strongly held");
                check(revived[slot].next.next.value == slot, "referent");
            } else if (references.get(slot).refersTo(null)) {
                references.set(slot, new WeakReference<>(new WeaklyHeld(slot)));
            }
        });
    }

    static void queues() throws Exception {
        ReferenceQueue<Object> queue = new ReferenceQueue<>();
        Object kept = new Object();
        List<Reference<Object>> references = List.of(new WeakReference<>(new Object(), queue),
                new PhantomReference<>(new Object(), queue), new WeakReference<>(kept, queue), new SoftReference<>(kept, queue));
        CountDownLatch cleaned = new CountDownLatch(1);
        Cleaner.create().register(new Object(), cleaned::countDown);
        int sum = references.indexOf(queue.remove()) + references.indexOf(queue.remove());
        cleaned.await();
        check(sum == 1 && queue.poll() == null && references.get(2).refersTo(kept) && references.get(3).get() == kept, "queue");
        System.out.println("queues and cleaners");
    }

    static void blockedAndSpinning() throws Exception {
        Pipe pipe = Pipe.open();
        Thread reader = start(() -> {
            ByteBuffer buffer = ByteBuffer.allocate(1);
            Box mine = new Box(7, null);
            check(pipe.source().read(buffer) == 1 && buffer.get(0) + mine.value == 12, "read");
        });
        for (int until = collections + 3; collections < until; ) {
            // No calls.
        }
        pipe.sink().write(ByteBuffer.wrap(new byte[] {5}));
        reader.join();
        System.out.println("a blocked read and a loop with no calls");
    }

    static void allocatingLoops() throws Exception {
        long[][] rows = new long[200][];
        repeat("array loops that allocate, and exceptions", () -> {
            for (int i = 0; i < rows.length; i++) {
                try {
                    rows[i] = new long[i % 7];
                    rows[i][1] = i;
                } catch (ArrayIndexOutOfBoundsException e) {
                    check(e.getMessage().endsWith(" " + i % 7) && e.getStackTrace().length > 2, "exception");
                }
            }
            for (int i = 0; i < rows.length; i++) {
                check(rows[i].length == i % 7 && (i % 7 < 2 || rows[i][1] == i), "row");
            }
        });
    }

    public static void main(String[] args) throws Exception {
        Thread.setDefaultUncaughtExceptionHandler((thread, e) -> {
            e.printStackTrace();
            Runtime.getRuntime().halt(1);
        });
        Thread collector = start(() -> {
            while (!done) {
                System.gc();
                collections++;
                Thread.sleep(1);
            }
        });
        bulkCopies();
        atomics();
        headers();
        weakRaces();
        queues();
        blockedAndSpinning();
        allocatingLoops();
        done = true;
        collector.join();
    }
}
