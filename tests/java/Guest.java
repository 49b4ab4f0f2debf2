import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.reflect.Array;
import java.util.function.Function;
import java.util.function.IntSupplier;

/** A class for others to load again and again, with something of each kind that a class can own. */
public class Guest implements Function<Object, Object> {
    static final int[] STATE = new int[2000];

    static int describe(int key) {
        switch (key % 6) {
            case 0: return "a literal of the guest's".length();
            case 1: return (int) (key * 2.718281828);
            case 2: return ("key " + key).length();
            case 3: return new Guest[key % 5].length;
            case 4: return ++STATE[key % STATE.length];
            default: return Guest.class.getName().indexOf('G');
        }
    }

    /** Runs a Runnable in a frame of this class's, or makes what a string names. */
    public static Object serve(Object request) throws ReflectiveOperationException {
        if (request instanceof Runnable action) {
            action.run();
            return describe(0);
        }
        return switch ((String) request) {
            case "instance" -> new Guest();
            case "array" -> Array.newInstance(Guest.class, 0, 0);
            case "class" -> Guest.class;
            case "exception" -> new Exception();
            case "handle" -> MethodHandles.lookup()
                    .findStatic(Guest.class, "describe", MethodType.methodType(int.class, int.class));
            default -> sum();
        };
    }

    static int sum() {
        int sum = 0;
        for (int key = 0; key < 60; key++) {
            sum += describe(key);
        }
        return sum;
    }

    /** Apart from the rest, since a hidden class with a lambda lives as long as its loader. */
    public static int withLambdas(int captured) throws Throwable {
        IntSupplier supplier = () -> describe(captured);
        return supplier.getAsInt() + (int) ((MethodHandle) serve("handle")).invokeExact(1);
    }

    @Override
    public Object apply(Object request) {
        try {
            return serve(request);
        } catch (ReflectiveOperationException e) {
            throw new IllegalStateException(e);
        }
    }
}
