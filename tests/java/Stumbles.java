import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MutableCallSite;
import java.lang.invoke.SwitchPoint;
import java.util.function.LongSupplier;

/** Places where optimised code hands over to other code, or must notice a change, at an awkward moment. */
public class Stumbles {
    interface Shape { long size(); }

    static final class Big implements Shape {
        final long n;
        Big(long n) { this.n = n; }
        @Override public long size() { return n; }
    }

    static final class Pair implements Shape {
        int a = 1;
        int b = 2;
        @Override public long size() { return b; }
    }

    static final class Box {
        final Shape shape;
        Box(Shape shape) { this.shape = shape; }
    }

    static final Object LOCK = new Object();
    static int open;
    static int sum;

    static long measure(Box box, boolean wanted) { return wanted ? box.shape.size() : 0; }

    static long measureFresh(long n, boolean wanted) { return measure(new Box(new Big(n)), wanted); }

    /** The profile of measure() promises a Pair, and the object that is never allocated is a Big. */
    static void guardOnAnObjectOfAnotherClass() {
        Box pair = new Box(new Pair());
        for (int i = 0; i < 20_000; i++) {
            measure(pair, true);
            measureFresh(i, false);
        }
        System.out.println(Long.toHexString(measureFresh(0x1122334455667788L, true)));
    }

    static long loopInsideLock(int turns) {
        synchronized (LOCK) {
            open++;
            try {
                for (int i = 0; i < turns; i++) sum += i;
            } finally {
                open--;
            }
        }
        return turns;
    }

    static long boxInsideLock(int n, boolean wanted) {
        Integer box = n;
        synchronized (LOCK) {
            open++;
            try {
                return wanted ? box.hashCode() : 0;
            } finally {
                open--;
            }
        }
    }

    static long dive(LongSupplier atTheEnd) {
        try {
            return dive(atTheEnd);
        } catch (StackOverflowError e) {
            return atTheEnd.getAsLong();
        }
    }

    static void atTheEndOfTheStack(LongSupplier job) {
        System.out.println(dive(job) + ", finally blocks skipped: " + open + ", lock held: " + Thread.holdsLock(LOCK));
    }

    static final SwitchPoint POINT = new SwitchPoint();
    static final MethodHandle YES = MethodHandles.constant(boolean.class, true);
    static final MethodHandle NO = MethodHandles.constant(boolean.class, false);
    static final MethodHandle VALID = POINT.guardWithTest(YES, NO);
    static final MutableCallSite SITE = new MutableCallSite(YES);

    interface Spin { void run() throws Throwable; }

    /** If the loop never sees the change, this never returns. */
    static void endLoop(String what, Spin loop, Runnable change) throws InterruptedException {
        Thread spinner = new Thread(() -> {
            try {
                loop.run();
            } catch (Throwable e) {
                throw new AssertionError(e);
            }
        });
        spinner.start();
        Thread.sleep(200);
        change.run();
        spinner.join();
        System.out.println("the loop saw its " + what + " change");
    }

    public static void main(String[] args) throws InterruptedException {
        guardOnAnObjectOfAnotherClass();

        loopInsideLock(1);
        atTheEndOfTheStack(() -> loopInsideLock(1_000_000));
        for (int i = 0; i < 20_000; i++) boxInsideLock(i, false);
        atTheEndOfTheStack(() -> boxInsideLock(12_345, true));

        endLoop("switch point", () -> { while ((boolean) VALID.invokeExact()) sum++; },
                () -> SwitchPoint.invalidateAll(new SwitchPoint[] {POINT}));
        endLoop("call site", () -> { while (SITE.getTarget() == YES) sum++; }, () -> {
            SITE.setTarget(NO);
            MutableCallSite.syncAll(new MutableCallSite[] {SITE});
        });
    }
}
