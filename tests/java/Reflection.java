import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.io.Serializable;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandleProxies;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.invoke.MutableCallSite;
import java.lang.invoke.VarHandle;
import java.lang.invoke.WrongMethodTypeException;
import java.lang.reflect.Array;
import java.lang.reflect.Field;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.lang.reflect.Proxy;
import java.nio.ByteOrder;
import java.nio.file.spi.FileSystemProvider;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.ServiceLoader;
import java.util.function.IntBinaryOperator;
import java.util.function.Supplier;

/** Reflection, annotations, proxies, method handles, class loaders, resources and serialisation. */
public class Reflection {
    @Retention(RetentionPolicy.RUNTIME)
    @interface Tag {
        String value() default "none";

        long[] numbers() default {1, 2};

        double weight() default 0.5;
    }

    public interface Named {
        String name();

        default String greeting() {
            return "hi " + name();
        }
    }

    @Tag(value = "class", weight = 2)
    public static class Sample<T extends Number> implements Named, Serializable, Supplier<String> {
        private static final long serialVersionUID = 1;
        static long total = 5;

        @Tag private volatile int count = 3;
        Map<String, List<T>> table;
        short[] shorts = {1, -2};

        @Override
        public String name() {
            return "sample" + count;
        }

        @Override
        public String get() {
            return "loaded by " + getClass().getClassLoader().getName();
        }

        private double scale(@Tag("factor") long factor, float offset) throws IOException {
            if (factor < 0) {
                throw new IOException("negative");
            }
            return count * factor + offset;
        }
    }

    record Point(int x, @Tag("y") String y) implements Serializable {}

    static void print(Object... values) {
        System.out.println(Arrays.deepToString(values));
    }

    static void reflection() throws Exception {
        Sample<?> sample = Sample.class.getConstructor().newInstance();
        Method scale = Sample.class.getDeclaredMethod("scale", long.class, float.class);
        double sum = 0;
        // After fifteen calls the JDK generates a class to make them.
        for (int i = 0; i < 40; i++) {
            sum += (Double) scale.invoke(sample, i, 'a');
        }
        print(sum, scale.toGenericString(), scale.getParameterAnnotations()[0][0].annotationType());
        try {
            Sample.class.getDeclaredMethod("name").invoke("not a sample");
        } catch (IllegalArgumentException e) {
            print(e);
        }
        try {
            scale.invoke(sample, -1, 0);
        } catch (InvocationTargetException e) {
            print(e.getCause());
        }
        Field count = Sample.class.getDeclaredField("count");
        count.setInt(sample, 9);
        Tag tag = Sample.class.getAnnotation(Tag.class);
        print(sample.name(), count.getAnnotation(Tag.class).value(), tag.value(), tag.numbers(), tag.weight());
        print(Sample.class.getDeclaredField("table").getGenericType(), Sample.class.getDeclaredField("total").get(null));
        Class<?> anonymous = new Object() {}.getClass();
        print(anonymous.getEnclosingMethod(), anonymous.getNestHost(), Sample.class.getDeclaringClass(),
                Modifier.toString(Sample.class.getModifiers()), Modifier.toString(int[].class.getModifiers()));
        print(Point.class.getRecordComponents(), Point.class.getRecordComponents()[1].getAnnotations().length);
        Object grid = Array.newInstance(long.class, 2, 2);
        Array.setChar(Array.get(grid, 1), 0, 'a');
        print(grid, Class.forName("[[Ljava.sql.Date;"), String.class.getModule(), Reflection.class.getModule().isNamed());

        Named proxy = (Named) Proxy.newProxyInstance(Named.class.getClassLoader(), new Class<?>[] {Named.class},
                (self, method, args) -> method.isDefault()
                        ? java.lang.reflect.InvocationHandler.invokeDefault(self, method, args) : "proxy");
        print(proxy.greeting(), StackWalker.getInstance().walk(frames -> frames.map(Object::toString).toList()));
    }

    static void handles() throws Throwable {
        MethodHandles.Lookup lookup = MethodHandles.lookup();
        Sample<?> sample = (Sample<?>) lookup.findConstructor(Sample.class, MethodType.methodType(void.class)).invoke();
        MethodHandle scale = lookup.findVirtual(Sample.class, "scale", MethodType.methodType(double.class, long.class, float.class));
        MethodHandle greeting = lookup.findVirtual(Named.class, "greeting", MethodType.methodType(String.class));
        MethodHandle max = lookup.findStatic(Math.class, "max", MethodType.methodType(int.class, int.class, int.class));
        MethodHandle safe = MethodHandles.catchException(scale, IOException.class,
                MethodHandles.dropArguments(MethodHandles.constant(double.class, -1.0), 0, IOException.class));
        MutableCallSite site = new MutableCallSite(MethodHandles.insertArguments(max, 0, 7));
        MethodHandle invoker = site.dynamicInvoker();
        double sum = 0;
        for (int i = 0; i < 3000; i++) {
            sum += (double) safe.invokeExact(sample, (long) i - 5, 1f) + (int) invoker.invokeExact(i);
            if (i == 2000) {
                site.setTarget(MethodHandles.identity(int.class));
            }
        }
        print(sum, greeting.invokeWithArguments(sample), lookup.findStaticGetter(Sample.class, "total", long.class).invoke(),
                MethodHandleProxies.asInterfaceInstance(IntBinaryOperator.class, max).applyAsInt(1, 2), lookup.revealDirect(greeting));
        try {
            print((long) max.invokeExact(1, 2));
        } catch (WrongMethodTypeException e) {
            print(e);
        }

        VarHandle count = lookup.findVarHandle(Sample.class, "count", int.class);
        VarHandle shorts = MethodHandles.arrayElementVarHandle(short[].class);
        VarHandle view = MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.BIG_ENDIAN);
        byte[] bytes = new byte[16];
        view.setVolatile(bytes, 8, 0x0102030405060708L);
        print(count.getAndAdd(sample, 4), count.compareAndSet(sample, 7, 1), shorts.getAndSet(sample.shorts, 1, (short) 5), bytes,
                lookup.findStaticVarHandle(Sample.class, "total", long.class).compareAndExchange(5L, 6L), Sample.total);
    }

    static void loaders() throws Exception {
        byte[] bytes;
        try (InputStream in = Reflection.class.getResourceAsStream("Reflection$Sample.class")) {
            bytes = in.readAllBytes();
        }
        class Isolating extends ClassLoader {
            Isolating() {
                super("isolating", Reflection.class.getClassLoader());
            }

            Class<?> define() {
                return defineClass(null, bytes, 0, bytes.length);
            }
        }
        Isolating loader = new Isolating();
        Class<?> twin = loader.define();
        print(twin == Sample.class, twin.getName(), ((Supplier<?>) twin.getConstructor().newInstance()).get());
        try {
            loader.define();
        } catch (LinkageError e) {
            print(e.getClass());
        }
        Class<?> hidden = MethodHandles.lookup().defineHiddenClass(bytes, true).lookupClass();
        print(hidden.isHidden(), ((Named) hidden.getConstructor().newInstance()).greeting());
        // The proxy's module belongs to the boot loader, but is not in the JDK's image.
        Proxy.newProxyInstance(null, new Class<?>[] {Runnable.class}, (self, method, args) -> null);
        print(List.of(Package.getPackages()).contains(String.class.getPackage()));
        List<String> schemes = new ArrayList<>();
        ServiceLoader.load(FileSystemProvider.class).forEach(provider -> schemes.add(provider.getScheme()));
        schemes.sort(null);
        print(schemes, Object.class.getResource("Object.class"), Object.class.getResourceAsStream("Object.class").read());
    }

    public static void main(String[] args) throws Throwable {
        reflection();
        handles();
        loaders();
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        try (ObjectOutputStream out = new ObjectOutputStream(bytes)) {
            out.writeObject(List.of(new Point(1, "one"), new Sample<Integer>(), new double[] {1.5}));
        }
        List<?> copy = (List<?>) new ObjectInputStream(new ByteArrayInputStream(bytes.toByteArray())).readObject();
        print(bytes.size(), copy.get(0), ((Named) copy.get(1)).name(), copy.get(2));
    }
}
