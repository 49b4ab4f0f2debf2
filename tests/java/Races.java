import java.lang.ref.Reference;
import java.lang.ref.WeakReference;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Supplier;
import kelpie.Atomic;
import kelpie.ConcurrentCollection;
import kelpie.VM;

/**
 * Scenes for the negative controls. Each does one awkward thing, at a moment that --hold provides.
 *
 * <p>They are for seeded runs, where time is virtual: it leaps ahead only when every thread is waiting.
 * So a scene starts a collection and sleeps for half of a long hold, and when it wakes, the collector is
 * sure to be in the middle of that hold.
 */
public class Races {
    /** As kLongHold in tests/support/negative_control.h. */
    static final int LONG_HOLD_MILLIS = 10_000;
    /** Holds choose a scene's own array by its size, and its own write by this value. */
    static final int ODD_LENGTH = 777;
    static final long ODD_VALUE = 7_777_777;

    @ConcurrentCollection
    static final class Cell {
        long count;
        volatile long signal;
        Object slot;
    }

    static final class Ordinary {
        long count;
    }

    static final class Fresh {
        Object slot;
    }

    static final class Part {}

    static final class Overwritten {}

    static final class WeaklyHeld {}

    static volatile Object shared;
    static volatile Object second;
    static volatile Object garbage;
    static volatile boolean arrived;
    static volatile boolean ready;
    static volatile boolean go;
    static volatile boolean done;
    static boolean rehearsing;

    /** It halts, as a broken VM may not survive an exception. */
    static void check(boolean holds, String fault) {
        if (!holds && !rehearsing) {
            System.err.println(fault);
            Runtime.getRuntime().halt(1);
        }
    }

    static void sleep(int millis) {
        try {
            Thread.sleep(millis);
        } catch (InterruptedException e) {
            throw new IllegalStateException(e);
        }
    }

    static void litter(int kilobytes) {
        for (int i = 0; i < kilobytes; i++) {
            garbage = new byte[1000];
        }
        garbage = null;
    }

    /** Makes an object in a region that has nothing else alive, so that any collection will move it. */
    static <T> T alone(Supplier<T> maker) {
        litter(200);
        T object = maker.get();
        litter(200);
        return object;
    }

    static void enterCollection() {
        VM.startCollection();
        sleep(LONG_HOLD_MILLIS / 2);
    }

    /** With --nursery-size=16m, this starts exactly one. */
    static void enterYoungCycle() {
        litter(20_000);
        sleep(LONG_HOLD_MILLIS / 2);
    }

    static void letItEnd() {
        sleep(3 * LONG_HOLD_MILLIS);
    }

    // ---- Marking. ----

    static Cell holding(Object object) {
        Cell holder = new Cell();
        holder.slot = object;
        return holder;
    }

    static void takeFromTheHeap(Runnable enter) {
        Cell holder = holding(new Overwritten());
        enter.run();
        Object taken = holder.slot;
        holder.slot = null;
        letItEnd();
        Reference.reachabilityFence(taken);
    }

    static void readAReferent() {
        WeakReference<Object> weak = new WeakReference<>(new WeaklyHeld());
        enterCollection();
        Object read = weak.get();
        letItEnd();
        Reference.reachabilityFence(read);
    }

    static void keepOnlyAnInstance() throws ReflectiveOperationException {
        Unloading.hold(false, "instance");
        System.gc();
    }

    static void keepOnlyAFrame() throws ReflectiveOperationException {
        WeakReference<Class<?>> guest = Unloading.hold(false, "instance");
        Runnable collect = () -> {
            System.gc();
            check(!guest.refersTo(null), "a class has died under its own frame");
        };
        Unloading.take().apply(collect);
    }

    // ---- Remembering. ----

    static void storeInAStatic(Runnable enter) {
        Cell cell = alone(Cell::new);
        enter.run();
        shared = cell;
        letItEnd();
    }

    static void referFromAfar(Runnable enter) {
        Cell holder = holding(alone(Part::new));
        enter.run();
        letItEnd();
        Reference.reachabilityFence(holder);
    }

    static void storeInWhatWillMove() {
        Cell holder = alone(Cell::new);
        enterYoungCycle();
        holder.slot = new Part();
        letItEnd();
        enterYoungCycle();
        letItEnd();
        Reference.reachabilityFence(holder);
    }

    static Fresh wrap(Object object) {
        Fresh fresh = new Fresh();
        fresh.slot = object;
        return fresh;
    }

    static Fresh wrapLater(Supplier<Object> maker) {
        Fresh fresh = new Fresh();
        fresh.slot = maker.get();
        return fresh;
    }

    /** With -Xbatch, both are then optimised. With so many kinds of maker, none is inlined. */
    static void heatTheWrappers() {
        for (int i = 0; i < 2000; i++) {
            garbage = wrap("");
            garbage = wrapLater(() -> "a");
            garbage = wrapLater(() -> "b");
            garbage = wrapLater(() -> "c");
            garbage = wrapLater(() -> "d");
        }
        System.gc();
    }

    static void storeInAFreshObject() {
        heatTheWrappers();
        Part part = alone(Part::new);
        enterYoungCycle();
        Fresh fresh = wrap(part);
        letItEnd();
        Reference.reachabilityFence(fresh);
    }

    static void storeInAnObjectThatWasFresh() {
        heatTheWrappers();
        Fresh stale = wrapLater(() -> {
            System.gc();
            return new Part();
        });
        enterYoungCycle();
        Reference.reachabilityFence(stale);
    }

    static void addAReferrer() {
        shared = alone(Cell::new);
        enterCollection();
        second = shared;
        letItEnd();
        check(second == shared, "field second has been left behind");
    }

    static void loadTheOnlyReference() {
        shared = alone(Cell::new);
        enterCollection();
        ((Cell) shared).count = ODD_VALUE;
        letItEnd();
        check(((Cell) shared).count == ODD_VALUE, "field shared has been left behind");
    }

    // ---- Stacks. ----

    static void keepALocal() {
        Cell cell = new Cell();
        shared = cell;
        System.gc();
        check(cell == shared, "a local was never updated");
    }

    static void wakeOften() {
        Cell cell = new Cell();
        shared = cell;
        VM.startCollection();
        for (int i = 0; i < 1000; i++) {
            sleep(1);
            check(cell == shared, "a local was not updated in time");
        }
    }

    static void returnFromTheDepths(Object cell, int depth) {
        if (depth == 0) {
            enterCollection();
        } else {
            returnFromTheDepths(cell, depth - 1);
        }
        check(cell == shared, "a deep frame was not updated in time");
    }

    // ---- Writes while an object moves. ----

    static void writeANumber() {
        long[] array = alone(() -> new long[ODD_LENGTH]);
        array[0] = ODD_VALUE;
        enterCollection();
        array[0] = 1;
        letItEnd();
        check(array[0] == 1, "a write of a number was lost");
    }

    static void writeAReference() {
        Object[] array = alone(() -> new Object[ODD_LENGTH]);
        enterCollection();
        array[0] = array;
        letItEnd();
        check(array[0] == array, "a write of a reference was lost");
    }

    static void swapANumber() {
        AtomicLong number = alone(AtomicLong::new);
        enterCollection();
        number.compareAndSet(0, 2);
        letItEnd();
        check(number.get() == 2, "a swap was lost");
    }

    static void writeOften() {
        Cell cell = new Cell();
        VM.startCollection();
        for (int i = 0; i < 1000; i++) {
            cell.count++;
            sleep(1);
        }
        check(cell.count == 1000, "a write between naps was lost");
    }

    /** Two threads write without ever waiting, all through a collection. */
    static void writeAlways(Runnable write) throws InterruptedException {
        Runnable loop = () -> {
            while (!done) {
                write.run();
            }
        };
        Thread[] threads = {new Thread(loop), new Thread(loop)};
        for (Thread thread : threads) {
            thread.start();
        }
        sleep(1);
        System.gc();
        done = true;
        for (Thread thread : threads) {
            thread.join();
        }
    }

    /** The reference is on the stack, so that no collector's transaction conflicts with reading it. */
    static void countAlways() throws InterruptedException {
        Cell cell = new Cell();
        Thread counter = new Thread(() -> {
            for (long expected = 1; !done; expected++) {
                check(++cell.count == expected, "a write in a busy loop was lost");
            }
        });
        counter.start();
        sleep(1);
        System.gc();
        done = true;
        counter.join();
    }

    /** The same, leaving it to the verifier to notice. */
    static void countUnchecked() throws InterruptedException {
        rehearsing = true;
        countAlways();
    }

    static void wakeInAnAttempt() {
        shared = new Cell();
        enterCollection();
        // Enough polls to be sure of a yieldpoint.
        for (int i = 0; i < 10_000; i++) {
            garbage = null;
        }
        letItEnd();
    }

    static void writeDuringABlock() throws InterruptedException {
        Cell cell = new Cell();
        Thread other = new Thread(() -> {
            sleep(LONG_HOLD_MILLIS / 2);
            cell.count++;
        });
        other.start();
        Atomic.run(() -> cell.count++);
        other.join();
        check(cell.count == 2, "a block has undone a write");
    }

    // ---- Races between two threads. ----

    /**
     * The leader calls lead(), sets `go`, and then makes the access in which it is held; the follower
     * calls follow() and then makes its own. A rehearsal compiles and links both, so that the leader has
     * no yieldpoint between `go` and its access.
     */
    static void race(Runnable prepare, Runnable leader, Runnable follower) throws InterruptedException {
        for (boolean rehearsal : new boolean[] {true, false}) {
            rehearsing = rehearsal;
            arrived = ready = go = false;
            prepare.run();
            Thread thread = new Thread(follower);
            thread.start();
            leader.run();
            thread.join();
        }
    }

    static void lead(boolean inACollection) {
        while (!arrived) {
            sleep(1);
        }
        if (inACollection && !rehearsing) {
            VM.startCollection();
        }
        sleep(LONG_HOLD_MILLIS / 2);
        while (!ready) {
            Thread.onSpinWait();
        }
    }

    static void follow() {
        arrived = true;
        sleep(LONG_HOLD_MILLIS / 2);
        ready = true;
        while (!go) {
            Thread.onSpinWait();
        }
    }

    static void storeDuringALoad() throws InterruptedException {
        Cell holder = new Cell();
        race(() -> holder.slot = alone(Part::new), () -> {
            lead(true);
            go = true;
            garbage = holder.slot;
        }, () -> {
            follow();
            holder.slot = null;
        });
        check(holder.slot == null, "a load has undone a store");
    }

    /** Whichever thread is held, the other's store comes in the middle of its own. */
    static void storeDuringAStore() throws InterruptedException {
        Cell holder = new Cell();
        race(System::gc, () -> {
            Part part = new Part();
            lead(false);
            go = true;
            holder.slot = part;
        }, () -> {
            Part part = new Part();
            follow();
            holder.slot = part;
        });
        // A whole collection would count afresh.
        litter(100_000);
    }

    /** The locals are from before the collection, and so are of the old copy. */
    static void readBothCopies() throws InterruptedException {
        race(() -> shared = alone(Cell::new), () -> {
            Cell cell = (Cell) shared;
            lead(true);
            go = true;
            cell.signal = ODD_VALUE;
        }, () -> {
            Cell cell = (Cell) shared;
            follow();
            check(cell.signal <= ((Cell) shared).signal, "a volatile read was out of date");
        });
    }

    public static void main(String[] args) throws Exception {
        boolean young = args.length > 1 && args[1].equals("young");
        Runnable enter = young ? Races::enterYoungCycle : Races::enterCollection;
        if (young) {
            // From here on, only what a scene makes is young.
            System.gc();
        }
        switch (args[0]) {
            case "takeFromTheHeap" -> takeFromTheHeap(enter);
            case "storeInAStatic" -> storeInAStatic(enter);
            case "referFromAfar" -> referFromAfar(enter);
            case "keepInAStatic" -> {
                shared = alone(Cell::new);
                enter.run();
            }
            case "returnFromTheDepths" -> returnFromTheDepths(shared = new Cell(), 100);
            case "writeAlways" -> {
                Cell cell = new Cell();
                writeAlways(() -> cell.count++);
            }
            case "writeAlwaysToAnOrdinaryObject" -> {
                Ordinary ordinary = alone(Ordinary::new);
                writeAlways(() -> ordinary.count++);
            }
            default -> Races.class.getDeclaredMethod(args[0]).invoke(null);
        }
        System.out.println("nothing was lost");
    }
}
