import java.lang.ref.PhantomReference;
import java.lang.ref.Reference;
import java.lang.ref.ReferenceQueue;
import java.lang.ref.WeakReference;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BooleanSupplier;

/** When finalize() runs, and its order against weak and phantom references (JLS 12.6). */
@SuppressWarnings("deprecation")
public class Finalizers {
    static final AtomicInteger FINALIZED = new AtomicInteger();
    static volatile Phoenix risen;
    static volatile Object sink;

    static class Counted implements Cloneable {
        Counted() {}

        Counted(int argument) {
            throw new IllegalStateException();
        }

        @Override
        protected void finalize() {
            FINALIZED.incrementAndGet();
            throw new IllegalStateException("ignored");
        }

        Object copy() throws CloneNotSupportedException {
            return clone();
        }
    }

    static final class Inheriting extends Counted {}

    static class Excused extends Counted {
        @Override
        protected void finalize() {}
    }

    static class Phoenix {
        final int[][] rows = new int[200][];
        final WeakReference<Object> inner;

        Phoenix(Object lasting) {
            java.util.Arrays.setAll(rows, i -> new int[] {i, i * i});
            inner = new WeakReference<>(lasting);
        }

        @Override
        protected void finalize() {
            FINALIZED.incrementAndGet();
            risen = this;
        }
    }

    static void collectUntil(BooleanSupplier done) throws InterruptedException {
        for (int i = 0; i < 500 && !done.getAsBoolean(); i++) {
            System.gc();
            System.runFinalization();
            Thread.sleep(1);
        }
    }

    static int settle(int expected) throws InterruptedException {
        collectUntil(() -> FINALIZED.get() >= expected);
        AtomicInteger rounds = new AtomicInteger();
        collectUntil(() -> rounds.incrementAndGet() > 2);
        return FINALIZED.getAndSet(0);
    }

    static int fail() {
        throw new IllegalStateException();
    }

    static void makeEachKind() throws Exception {
        new Counted();
        new Inheriting();
        new Excused();
        new Counted().copy();
        Counted.class.getDeclaredConstructor().newInstance();
        // The first gets as far as Object's constructor, and the second does not.
        for (Runnable failing : new Runnable[] {() -> new Counted(1), () -> new Counted(fail())}) {
            try {
                failing.run();
            } catch (IllegalStateException expected) {
                sink = null;
            }
        }
    }

    static void resurrection() throws InterruptedException {
        Object lasting = new Object();
        ReferenceQueue<Object> queue = new ReferenceQueue<>();
        Phoenix phoenix = new Phoenix(lasting);
        WeakReference<Object> weak = new WeakReference<>(phoenix);
        WeakReference<Object> weakToPart = new WeakReference<>(phoenix.rows);
        PhantomReference<Object> phantom = new PhantomReference<>(phoenix.rows, queue);
        phoenix = null;
        System.out.println("finalized " + settle(1));
        System.out.println("weak cleared " + weak.refersTo(null) + " " + weakToPart.refersTo(null));
        System.out.println("phantom waits " + (queue.poll() == null) + " " + phantom.refersTo(risen.rows));
        System.out.println("whole " + java.util.Arrays.deepHashCode(risen.rows) + " " + (risen.inner.get() == lasting));
        risen = null;
        collectUntil(() -> phantom.refersTo(null));
        System.out.println("phantom comes " + (queue.remove() == phantom) + ", finalized again " + settle(0));
        Reference.reachabilityFence(lasting);
    }

    /** No collection is asked for until the end, so young ones find most. */
    static void amongGarbage() throws InterruptedException {
        Object kept = new Counted();
        for (int i = 0; i < 3000; i++) {
            sink = i % 10 == 0 ? new Phoenix(kept) : new Inheriting();
            sink = new byte[2000];
            Phoenix seen = risen;
            if (seen != null && seen.rows[i % 200][0] != i % 200) {
                throw new AssertionError("a revived object is damaged");
            }
        }
        System.out.println("among garbage " + settle(3000));
        Reference.reachabilityFence(kept);
    }

    public static void main(String[] args) throws Exception {
        makeEachKind();
        System.out.println("of each kind " + settle(6));
        resurrection();
        amongGarbage();
    }
}
