import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.reflect.Proxy;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.function.IntSupplier;

/**
 * Keeps making and dropping each kind of thing that the VM holds something for. After each lap it prints
 * the seconds so far, the resident kilobytes, and the kilobytes of heap in use. Argument: seconds.
 */
public class Turnover {
    static long serial;

    static void classes() throws Throwable {
        Unloading.instanceOf(Unloading.define(true)).apply("sum");
        Class<?> guest = Unloading.define(false);
        guest.getMethod("withLambdas", int.class).invoke(null, 3);
        ((Exception) Unloading.instanceOf(guest).apply("exception")).getStackTrace();
        Object proxy = Proxy.newProxyInstance(guest.getClassLoader(), new Class<?>[] {IntSupplier.class},
                (self, method, arguments) -> 1);
        ((IntSupplier) proxy).getAsInt();
    }

    static void handles() throws Throwable {
        MethodHandle length = MethodHandles.lookup()
                .findVirtual(String.class, "length", MethodType.methodType(int.class)).bindTo("text " + serial);
        for (int call = 0; call < 200; call++) {
            serial += (int) length.invokeExact();
        }
    }

    static void threads() throws InterruptedException {
        Object lock = new Object();
        Thread thread = new Thread(() -> {
            synchronized (lock) {
                lock.notifyAll();
            }
        });
        synchronized (lock) {
            thread.start();
            lock.wait();
        }
        thread.join();
    }

    @SuppressWarnings("deprecation")
    static void round() throws Throwable {
        classes();
        handles();
        threads();
        ByteBuffer.allocateDirect(8192);
        new Object() {
            @Override
            protected void finalize() {
                Thread.onSpinWait();
            }
        };
        for (int i = 0; i < 100; i++) {
            ("name " + serial++).intern();
        }
    }

    public static void main(String[] args) throws Throwable {
        Runtime runtime = Runtime.getRuntime();
        long start = System.nanoTime();
        long seconds;
        do {
            for (int i = 0; i < 1000; i++) {
                round();
            }
            for (int i = 0; i < 3; i++) {
                System.gc();
                System.runFinalization();
            }
            seconds = (System.nanoTime() - start) / 1_000_000_000;
            long pages = Long.parseLong(Files.readString(Path.of("/proc/self/statm")).split(" ")[1]);
            System.out.println(seconds + " " + 4 * pages + " " + (runtime.totalMemory() - runtime.freeMemory() >> 10));
        } while (seconds < Long.parseLong(args[0]));
    }
}
