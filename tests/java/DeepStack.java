import java.lang.reflect.InvocationTargetException;
import kelpie.ConcurrentCollection;

/**
 * Deep stacks, whose frames hold the only references to objects, are returned through, thrown through
 * and traced while another thread keeps collecting.
 */
public class DeepStack {
    @ConcurrentCollection
    static final class Held {
        final int depth;
        final Held outer;
        int visits;

        Held(int depth, Held outer) {
            this.depth = depth;
            this.outer = outer;
        }
    }

    static volatile boolean done;
    static volatile int collections;

    static void check(Held held, int depth, Held outer) {
        if (held.depth != depth || held.outer != outer || held.visits++ != 0) {
            throw new AssertionError("the frame at depth " + depth + " is stale");
        }
    }

    /** Takes long enough, without a call, for a collection to get further. */
    static int dawdle(int turns) {
        int sum = 0;
        for (int i = 0; i < turns; i++) {
            sum += collections;
        }
        return sum;
    }

    /** Each returns in another kind of register, which crossing a watermark must leave alone. */
    static Held returnsReference(int depth, Held outer) {
        Held held = new Held(depth, outer);
        Held deepest = depth == 0 ? held : depth % 50 == 0 ? throughReflection(depth - 1, held) : returnsReference(depth - 1, held);
        dawdle(depth == 0 ? 5000 : 20);
        check(held, depth, outer);
        return deepest;
    }

    static Held throughReflection(int depth, Held outer) {
        try {
            return (Held) DeepStack.class.getDeclaredMethod("returnsReference", int.class, Held.class).invoke(null, depth, outer);
        } catch (InvocationTargetException e) {
            throw (Error) e.getCause();
        } catch (ReflectiveOperationException e) {
            throw new AssertionError(e);
        }
    }

    static double returnsDouble(int depth, Held outer) {
        Held held = new Held(depth, outer);
        double sum = depth == 0 ? 0 * dawdle(5000) : returnsDouble(depth - 1, held) + 0.5;
        check(held, depth, outer);
        return sum;
    }

    static void throwsThrough(int depth, Held outer) {
        Held held = new Held(depth, outer);
        if (depth == 0) {
            dawdle(5000);
            throw new IllegalStateException();
        }
        if (depth % 150 != 0) {
            throwsThrough(depth - 1, held);
            return;
        }
        try {
            throwsThrough(depth - 1, held);
        } finally {
            dawdle(500);
            check(held, depth, outer);
        }
    }

    static void round() {
        if (returnsReference(400, null).depth != 0 || returnsDouble(2000, null) != 1000) {
            throw new AssertionError("a result is stale");
        }
        try {
            throwsThrough(900, null);
        } catch (IllegalStateException e) {
            if (!e.getStackTrace()[901].getMethodName().equals("round")) {
                throw new AssertionError("the stack trace is wrong");
            }
        }
    }

    public static void main(String[] args) throws InterruptedException {
        Thread main = Thread.currentThread();
        round();
        Thread collector = new Thread(() -> {
            while (!done) {
                System.gc();
                collections++;
                StackTraceElement[] trace = main.getStackTrace();
                if (trace.length < 1024 && !trace[trace.length - 1].getMethodName().equals("main")) {
                    Runtime.getRuntime().halt(1);
                }
                Thread.yield();
            }
        });
        collector.setDaemon(true);
        collector.start();
        while (collections < 6) {
            round();
        }
        done = true;
        collector.join();
        System.out.println("every frame was right");
    }
}
