import java.io.Serializable;
import java.util.Arrays;
import java.util.function.BiFunction;
import java.util.function.Function;
import java.util.function.IntFunction;
import java.util.function.LongSupplier;
import java.util.function.Supplier;
import java.util.function.ToDoubleFunction;

/** Classes, interfaces, initialisation, lambdas, records, enums, arrays and switches. */
public class Language {
    static int say(String text) {
        System.out.println(text);
        return text.length();
    }

    interface Quiet {
        int LOADED = say("Quiet initialised");
    }

    interface Greeter {
        int LOADED = say("Greeter initialised");

        default String greet() {
            return "hello " + name();
        }

        private String name() {
            return getClass().getSimpleName();
        }
    }

    interface Loud extends Greeter {
        @Override
        default String greet() {
            return Greeter.super.greet().toUpperCase();
        }
    }

    abstract static class Base implements Greeter, Quiet {
        static int count = say("Base initialised");
        byte small = -3;

        int size() {
            return 1;
        }
    }

    static class Plain extends Base {
        static final String CONSTANT = "constant";
        static int own = say("Plain initialised");
        long wide = 1L << 40;
        char letter = 'x';
    }

    static class Late extends Plain implements Loud {
        @Override
        int size() {
            return 10 + super.size();
        }
    }

    static class Broken {
        static int value = 1 / (say("Broken initialising") - 19);
    }

    sealed interface Shape permits Circle, Box {}

    record Circle(double radius) implements Shape {}

    record Box(int width, long height, String label, Shape inner) implements Shape {}

    enum Colour {
        RED,
        GREEN {
            @Override
            public String toString() {
                return "green!";
            }
        },
        BLUE
    }

    static int total(Base[] items) {
        int sum = 0;
        for (int i = 0; i < 20_000; i++) {
            sum += items[i % items.length].size();
        }
        return sum;
    }

    static void initialisation() {
        say(Plain.CONSTANT);
        say("count " + Plain.count);
        Plain plain = new Plain();
        say(plain.greet() + " " + plain.small + plain.wide + plain.letter);
        // The hot loop inlines size() before the class that overrides it has been loaded.
        say("sizes " + total(new Base[] {plain}));
        say("sizes " + total(new Base[] {plain, new Late()}) + " " + new Late().greet());
        for (int attempt = 0; attempt < 2; attempt++) {
            try {
                say("value " + Broken.value);
            } catch (ExceptionInInitializerError | NoClassDefFoundError e) {
                say(e + " because " + e.getCause());
            }
        }
    }

    static void lambdas() {
        long captured = 1L << 33;
        double half = 0.5;
        Function<Integer, Long> widen = Long::valueOf;
        BiFunction<String, Integer, Character> at = String::charAt;
        ToDoubleFunction<Integer> unbox = Integer::intValue;
        Supplier<StringBuilder> make = StringBuilder::new;
        IntFunction<int[][]> arrays = int[][]::new;
        LongSupplier closure = () -> captured + (long) (half * 4);
        Runnable discards = "text"::length;
        Supplier<String> marked = (Supplier<String> & Serializable) () -> "serializable";
        discards.run();
        say(widen.apply(7) + " " + at.apply("abc", 1) + " " + unbox.applyAsDouble(3) + " "
                + make.get().append(1) + " " + arrays.apply(2).length + " " + closure.getAsLong() + " "
                + marked.get() + " " + (marked instanceof Serializable));
        Object nothing = null;
        say("" + (byte) 1 + (short) 2 + 'c' + 4L + 5f + 6.5 + true + nothing + "\u0001\u0002é€\0😀".length());
    }

    static int select(int key) {
        switch (key) {
            case Integer.MIN_VALUE: return 1;
            case -5: case -4: case -3: case -1: case 0: return 2 + key;
            case 1000: case 1001: case 1002: case 1004: case 1005: return 3;
            case 1 << 20: return 4;
            case Integer.MAX_VALUE: return 5;
            default: return -1;
        }
    }

    static void data() {
        Shape box = new Box(2, 3, "b", new Circle(1.5));
        say(box + " " + box.hashCode() + " " + box.equals(new Box(2, 3, "b", new Circle(1.5))));
        if (box instanceof Box b && b.inner() instanceof Circle c) {
            say("radius " + c.radius());
        }
        for (Colour colour : Colour.values()) {
            say(colour + switch (colour) { case RED -> " warm"; case GREEN, BLUE -> " cool"; });
        }
        say(switch (Colour.valueOf("BLUE").name()) { case "Aa", "BB" -> "clash"; case "BLUE" -> "blue"; default -> "?"; });
        int[] keys = {Integer.MIN_VALUE, -6, -5, -2, 0, 1, 1000, 1003, 1005, 1 << 20, Integer.MAX_VALUE};
        say(Arrays.toString(Arrays.stream(keys).map(Language::select).toArray()));

        short[][][] cube = new short[2][3][];
        cube[1][2] = new short[] {-1, 2};
        long[] longs = {1, 2, 3, 4, 5};
        longs[1] += longs[2]++;
        System.arraycopy(longs, 0, longs, 1, 4);
        say(Arrays.deepToString(cube) + Arrays.toString(longs.clone()));
        Object strings = new String[0][];
        say((strings instanceof Object[][]) + " " + (strings instanceof Comparable[][]) + " "
                + (strings instanceof Cloneable[]) + " " + (strings instanceof Number[][]) + " "
                + ((Object) longs instanceof Object[]) + " " + strings.getClass().getName());
        say(("a" + keys.length).intern() == "a11" ? "interned" : "not interned");
    }

    public static void main(String[] args) {
        initialisation();
        lambdas();
        data();
    }
}
