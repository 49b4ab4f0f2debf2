import java.io.IOException;
import java.io.InputStream;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.ref.WeakReference;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Function;

/** A class stays loaded while anything could still use it, and no longer (JLS 12.7). */
public class Unloading {
    static final byte[] GUEST = bytesOf("Guest");
    static volatile Object held;

    /** Defines Guest itself, unless it has another to ask, which it then forgets. */
    static final class Host extends ClassLoader {
        ClassLoader delegate;

        @Override
        protected Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
            if (!name.equals("Guest")) {
                return super.loadClass(name, resolve);
            }
            Class<?> known = findLoadedClass(name);
            if (known != null) {
                return known;
            }
            return delegate != null ? delegate.loadClass(name) : defineClass(name, GUEST, 0, GUEST.length);
        }
    }

    static byte[] bytesOf(String name) {
        try (InputStream in = Unloading.class.getResourceAsStream(name + ".class")) {
            return in.readAllBytes();
        } catch (IOException e) {
            throw new IllegalStateException(e);
        }
    }

    static Class<?> define(boolean hidden) throws ReflectiveOperationException {
        return hidden ? MethodHandles.lookup().defineHiddenClass(GUEST, true).lookupClass()
                : new Host().loadClass("Guest");
    }

    @SuppressWarnings("unchecked")
    static Function<Object, Object> instanceOf(Class<?> guest) throws ReflectiveOperationException {
        return (Function<Object, Object>) guest.getConstructor().newInstance();
    }

    static boolean dies(WeakReference<?> reference) throws InterruptedException {
        for (int i = 0; i < 4 && !reference.refersTo(null); i++) {
            System.gc();
            Thread.sleep(1);
        }
        return reference.refersTo(null);
    }

    static WeakReference<Class<?>> hold(boolean hidden, String what) throws ReflectiveOperationException {
        Class<?> guest = define(hidden);
        held = instanceOf(guest).apply(what);
        return new WeakReference<>(guest);
    }

    static Object use() throws Throwable {
        if (held instanceof Exception exception) {
            return exception.getStackTrace()[0].getMethodName();
        }
        if (held instanceof MethodHandle handle) {
            return (int) handle.invokeExact(0);
        }
        return held.getClass().getName().replaceAll("/0x\\w+", "");
    }

    static void heldBy(boolean hidden, String what) throws Throwable {
        WeakReference<Class<?>> guest = hold(hidden, what);
        System.out.print((hidden ? "hidden, " : "") + what + ": dies " + dies(guest) + ", " + use());
        held = null;
        System.out.println(", then dies " + dies(guest));
    }

    /** Nothing but the frame of Guest.serve() refers to the class. */
    static void heldByAFrame() throws Throwable {
        WeakReference<Class<?>> guest = hold(false, "instance");
        Runnable collect = () -> {
            System.gc();
            System.gc();
            System.out.print("frame: dies " + guest.refersTo(null));
        };
        System.out.println(", " + take().apply(collect) + ", then dies " + dies(guest));
    }

    @SuppressWarnings("unchecked")
    static Function<Object, Object> take() {
        Object taken = held;
        held = null;
        return (Function<Object, Object>) taken;
    }

    static WeakReference<Class<?>> holdThroughAnotherLoader() throws ClassNotFoundException {
        Host asking = new Host();
        asking.delegate = new Host();
        Class<?> guest = Class.forName("Guest", true, asking);
        asking.delegate = null;
        held = asking;
        return new WeakReference<>(guest);
    }

    /** Another thread takes traces of frames whose classes are about to go. */
    static void churn(int rounds) throws Throwable {
        Thread main = Thread.currentThread();
        AtomicBoolean done = new AtomicBoolean();
        Thread sampler = new Thread(() -> {
            while (!done.get()) {
                main.getStackTrace();
                java.util.concurrent.locks.LockSupport.parkNanos(2_000_000);
            }
        });
        sampler.start();
        long sum = 0;
        for (int i = 0; i < rounds; i++) {
            Class<?> guest = define(i % 2 == 0);
            sum += (Integer) instanceOf(guest).apply("sum");
            if (i % 2 != 0) {
                sum += (Integer) guest.getMethod("withLambdas", int.class).invoke(null, i);
            }
        }
        done.set(true);
        sampler.join();
        System.out.println("churn " + sum);
    }

    public static void main(String[] args) throws Throwable {
        for (String what : new String[] {"instance", "array", "class", "exception", "handle"}) {
            heldBy(false, what);
        }
        for (String what : new String[] {"instance", "array", "class", "handle"}) {
            heldBy(true, what);
        }
        heldByAFrame();
        WeakReference<Class<?>> guest = holdThroughAnotherLoader();
        System.out.print("another loader: dies " + dies(guest));
        held = null;
        System.out.println(", then dies " + dies(guest));
        churn(args.length > 0 ? Integer.parseInt(args[0]) : 60);
    }
}
