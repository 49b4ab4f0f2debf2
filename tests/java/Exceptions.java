import java.util.List;

/** Exceptions that the VM throws, handlers, and stack traces through hot and inlined code. */
public class Exceptions {
    static class Resource implements AutoCloseable {
        @Override
        public void close() {
            throw new IllegalStateException("closing");
        }
    }

    static void attempt(Runnable action) {
        try {
            action.run();
            System.out.println("nothing thrown");
        } catch (RuntimeException e) {
            StackTraceElement top = e.getStackTrace()[0];
            System.out.println(e + " at " + top.getMethodName() + ":" + top.getLineNumber());
        }
    }

    static int inner(int[] values, int index) {
        return values[index];
    }

    static synchronized int middle(int[] values, int index) {
        return inner(values, index) + 1;
    }

    static int outer(int[] values, int index) {
        int stage = 0;
        try {
            stage = 1;
            stage += middle(values, index);
            stage += 100 / (index % 5);
        } catch (ArithmeticException e) {
            stage += 1000;
        } finally {
            values[0] += stage;
        }
        return stage;
    }

    @SuppressWarnings("finally")
    static int overridden() {
        try {
            throw new Error();
        } finally {
            return 7;
        }
    }

    static int depth;

    static void recurse(Object held) {
        depth++;
        synchronized (held) {
            recurse(held);
        }
    }

    static void implicit() {
        Object text = "text";
        Object[] numbers = new Integer[2];
        int[] ints = new int[3];
        attempt(() -> ints[3]++);
        attempt(() -> ints[-1] = 0);
        attempt(() -> numbers[0] = text);
        attempt(() -> System.out.println((Integer) text));
        attempt(() -> System.out.println((Resource) text));
        attempt(() -> System.out.println((List<?>) (Object) ints));
        attempt(() -> System.out.println(new long[ints[0] - 1].length));
        attempt(() -> System.out.println(new long[1][ints[0] - 2].length));
        attempt(() -> System.out.println(1L % ints[0]));
        attempt(text::notify);
        attempt(() -> System.arraycopy(ints, 1, ints, 0, 3));
        attempt(() -> System.arraycopy(ints, -1, ints, 0, 1));
        attempt(() -> System.arraycopy(ints, 0, numbers, 0, 1));
        attempt(() -> System.arraycopy(new Object[] {1, text}, 0, numbers, 0, 2));
        System.out.println("copied before the failure: " + numbers[0]);
    }

    @SuppressWarnings("try")
    public static void main(String[] args) {
        implicit();
        int[] values = new int[50];
        long sum = 0;
        for (int i = 0; i < 30_000; i++) {
            sum += outer(values, i % 50);
        }
        try {
            outer(values, 50);
        } catch (ArrayIndexOutOfBoundsException e) {
            e.printStackTrace(System.out);
        }
        System.out.println(sum + " " + values[0] + " " + Thread.holdsLock(Exceptions.class) + " " + overridden());

        try (Resource resource = new Resource()) {
            throw new RuntimeException("body", new Error("cause"));
        } catch (RuntimeException e) {
            e.printStackTrace(System.out);
        }
        try {
            List.of(1).forEach(n -> inner(null, n));
        } catch (NullPointerException e) {
            System.out.println(List.of(e.getStackTrace()));
        }
        for (int i = 0; i < 3; i++) {
            depth = 0;
            try {
                recurse(values);
            } catch (StackOverflowError e) {
                System.out.println(e + " " + (depth > 1000) + " " + Thread.holdsLock(values) + " "
                        + e.getStackTrace().length + " " + e.getStackTrace()[5].getMethodName());
            }
        }
    }
}
