import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.invoke.MutableCallSite;
import java.lang.invoke.VarHandle;
import java.util.ArrayList;
import java.util.List;
import java.util.function.IntBinaryOperator;
import java.util.function.IntUnaryOperator;

/**
 * A method for each thing that the optimiser does. Each is made hot, and is then given what it was
 * not optimised for.
 */
public class Passes {
    static final class Point {
        int x;
        double y;
        Object tag;

        Point(int x, double y) {
            this.x = x;
            this.y = y;
        }

        synchronized int twice(boolean leaks) {
            if (leaks) {
                leaked = this;
                notifyAll();
            }
            return 2 * x;
        }
    }

    interface Shape {
        int sides();
    }

    record Square(int sides) implements Shape {}

    static final VarHandle X;
    static final MethodHandle SUM;
    static final MutableCallSite SITE = new MutableCallSite(MethodHandles.constant(int.class, 1));
    static final MethodHandle THROUGH_SITE = SITE.dynamicInvoker();
    static final List<Integer> NUMBERS = new ArrayList<>(List.of(1, 2, 300, 4000));
    static final int[] TABLE = new int[16];
    static final Point ORIGIN = new Point(3, 4);
    static Point leaked;

    static {
        try {
            X = MethodHandles.lookup().findVarHandle(Point.class, "x", int.class);
            SUM = MethodHandles.insertArguments(MethodHandles.lookup().findStatic(Integer.class, "sum",
                    MethodType.methodType(int.class, int.class, int.class)), 1, 5);
        } catch (ReflectiveOperationException e) {
            throw new AssertionError(e);
        }
    }

    static int repeatedLoads(Point point, int n) {
        int first = point.x;
        if (n % 2 == 0) {
            point.y++;
        }
        return first + point.x;
    }

    static boolean isSmall(int n) {
        return n % 7 < 3;
    }

    static int threaded(int n) {
        return isSmall(n) ? TABLE[1]++ : TABLE[2]--;
    }

    static int neverNull(int n) {
        Point point = ORIGIN;
        for (int i = 0; i < n % 3; i++) {
            point = leaked = new Point(point.x + 1, 0);
        }
        return point.x;
    }

    static int instance(Object any) {
        return any instanceof Point point ? point.x + 1 : any == null ? -1 : -2;
    }

    static int instanceOrNull(Object any) {
        return any instanceof Point point ? point.x + 2 : any == null ? -1 : -2;
    }

    static int iterator(int n) {
        int sum = 0;
        for (int number : NUMBERS) {
            sum += number;
            if (n < 0) {
                NUMBERS.add(n);
            }
        }
        return sum;
    }

    static int box(int n) {
        Integer box = n % 256;
        return n < 0 ? (box == Integer.valueOf(n % 256) ? 1 : 0) : box + 1;
    }

    static int nested(int n) {
        Point inner = new Point(n, 0.5);
        Point outer = new Point(1, n);
        outer.tag = inner;
        int result = inner.twice(n < 0) + outer.twice(false);
        return result + (n < 0 && leaked == outer.tag && !Thread.holdsLock(inner) ? 1000 : 0);
    }

    static int invariant(Point point, int n) {
        int sum = 0;
        for (int i = 0; i < n; i++) {
            sum += point.x * 31 + i;
        }
        return sum;
    }

    static int range(int[] numbers, int n) {
        for (int i = 1, j = 3; i < n; i++, j++) {
            numbers[i] += numbers[i - 1] + TABLE[j] + 1;
        }
        return numbers[0];
    }

    static int select(int a, int b) {
        return a < b ? a + 1 : b - 1;
    }

    static int rare(int n) {
        return n % 400 == 7 ? TABLE[3]++ : n;
    }

    static int receiver(Shape shape) {
        return shape.sides() * 10 + 1;
    }

    static int lambda(IntBinaryOperator operator, int n) {
        return operator.applyAsInt(n, 3);
    }

    static int varHandle(Point point, int n) {
        return X.compareAndSet(point, point.x, n) ? 1 : 0;
    }

    static int methodHandle(int n) throws Throwable {
        return (int) SUM.invokeExact(n) + (int) THROUGH_SITE.invokeExact();
    }

    static int copies(int n) {
        int[] copy = TABLE.clone();
        System.arraycopy(copy, 0, copy, 1, n % 8);
        return copy[2] + (ORIGIN.hashCode() == System.identityHashCode(ORIGIN) ? 1 : 0);
    }

    static int caller(int n) {
        return MethodHandles.lookup().lookupClass().getName().length() + n;
    }

    static int wrongCasts(int n) {
        Object[] wrong = {Long.valueOf(n), ORIGIN, new Object()};
        try {
            return n % 3 == 0 ? ((String) wrong[0]).length() : n % 3 == 1 ? ((String) (Object) ORIGIN).length()
                    : (((Object[]) wrong[2])[0] = "").hashCode();
        } catch (ClassCastException e) {
            return n;
        }
    }

    static int inner(int n) {
        if (n < 0) {
            StackTraceElement[] trace = new Throwable().getStackTrace();
            throw new IllegalStateException(List.of(trace).subList(0, 3).toString());
        }
        return n;
    }

    static synchronized int middle(int n) {
        try {
            return inner(n) + 1;
        } finally {
            TABLE[4]++;
        }
    }

    static int outer(int n) {
        long wide = n * 3L;
        try {
            return (int) (wide + middle(n));
        } catch (IllegalStateException e) {
            System.out.println(e.getMessage() + " " + wide + " " + Thread.holdsLock(Passes.class));
            return 0;
        }
    }

    interface Job {
        int run(int n) throws Throwable;
    }

    static void run(String name, Job job) {
        IntUnaryOperator careful = n -> {
            try {
                return job.run(n);
            } catch (Throwable e) {
                System.out.println(e.getClass());
                return 0;
            }
        };
        long sum = 0;
        for (int n = 0; n < 3000; n++) {
            sum = sum * 31 + careful.applyAsInt(n);
        }
        System.out.println(name + " " + sum + " " + careful.applyAsInt(-5) + " " + careful.applyAsInt(9));
    }

    public static void main(String[] args) {
        int[] numbers = new int[12];
        run("repeatedLoads", n -> repeatedLoads(n < 0 ? null : ORIGIN, n));
        // The first two are inlined into run(), so the second never becomes hot by itself.
        run("wrongCasts", Passes::wrongCasts);
        run("threaded", Passes::threaded);
        run("neverNull", Passes::neverNull);
        run("instance", n -> instance(n < 0 ? "other" : ORIGIN));
        run("instanceOrNull", n -> instanceOrNull(n < 0 ? null : ORIGIN));
        run("iterator", Passes::iterator);
        run("box", Passes::box);
        run("nested", Passes::nested);
        run("invariant", n -> invariant(n < 0 ? null : ORIGIN, n % 10));
        run("range", n -> range(numbers, n < 0 ? 13 : 12) + numbers[11]);
        System.out.println(numbers[11]);
        run("select", n -> select(n * 7919 % 100, 50));
        run("rare", Passes::rare);
        run("receiver", n -> receiver(n < 0 ? () -> 3 : new Square(4)));
        run("lambda", n -> lambda(n < 0 ? Math::max : n % 2 == 0 ? (a, b) -> a + b : (a, b) -> a * b, n));
        run("varHandle", n -> varHandle(n < 0 ? null : ORIGIN, n));
        run("methodHandle", n -> {
            if (n < 0) {
                SITE.setTarget(MethodHandles.constant(int.class, 100));
            }
            return methodHandle(n);
        });
        run("copies", Passes::copies);
        run("caller", Passes::caller);
        run("outer", Passes::outer);
    }
}
