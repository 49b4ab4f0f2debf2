import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/**
 * A random program that misleads the optimiser.
 *
 * <p>A few <i>drivers</i> make objects of random classes, and pass them to small <i>helpers</i> that they
 * share, and that get inlined. What a helper does depends on the bits of a <i>mode</i>. Each driver is
 * trained in a mode of its own, so a helper's profile speaks of paths and classes that most of its callers
 * have never had. Then the modes change, and the code traps: in inlined frames, inside locks and handlers,
 * and with objects that it never allocated. Last, a driver or a cold loop may be run at the very end of the stack.
 *
 * <p>After reset(), a driver's result depends on its arguments alone. So it does not matter how many times
 * a StackOverflowError has cut it short, so long as each finally block has run and each lock is free.
 */
class MisleadingProgram extends RandomProgram {
    private static final int LEVELS = 3;
    private static final int HELPERS_IN_A_LEVEL = 3;
    private static final int DRIVERS = 4;
    private static final int MODE_BITS = 6;
    private static final int PHASES = 3;
    /** A bit of the mode that makes loops long enough to be optimised as they run. */
    private static final int LONG_LOOPS = 1 << MODE_BITS;

    private static final String SUPPORT = """
            interface Shape { long size(); void poke(long x); long all(); }
            static final class Box { Shape s; Object o; Box(Shape s, Object o) { this.s = s; this.o = o; } }
            static final Object LOCK = new Object();
            static final int[] TABLE = new int[6];
            static long sum;
            static int open;
            static Shape kept;
            static void mix(long x) { sum = sum * 31 + x; }
            static long all(Shape s) { return s == null ? 1 : s.all() + (Thread.holdsLock(s) ? 7 : 0); }
            static long all(Box b) {
              Object o = b.o;
              long held = o instanceof Shape s ? all(s) : o instanceof int[] a ? java.util.Arrays.hashCode(a) : o instanceof long[] a ? java.util.Arrays.hashCode(a)
                  : o instanceof float[] a ? java.util.Arrays.hashCode(a) : o instanceof Object[] a ? all((Shape) a[0]) : o == null ? 2 : o.hashCode();
              return all(b.s) * 31 + held;
            }
            static void reset() { FIXED.set(3); kept = null; for (int i = 0; i < TABLE.length; i++) TABLE[i] = i; }
            static long call(int driver, int mode, long x) {
              reset();
              long result;
              try { result = driver == 0 ? d0(mode, x) : driver == 1 ? d1(mode, x) : driver == 2 ? d2(mode, x) : d3(mode, x); }
              catch (RuntimeException e) { result = e instanceof ClassCastException ? 3 : e instanceof NullPointerException ? 4 : 5; }
              return result * 31 + all(kept) + FIXED.all() + TABLE[1];
            }
            static long dive(int driver, int mode, long a, long b, long c, long d) {
              try { return dive(driver, mode, b, c, d, a); } catch (StackOverflowError e) {
                long x = 0x1122334455667788L + (a & b & c & d);
                return driver < 0 ? cold(x) : call(driver, mode, x);
              }
            }
            static void settle() { mix(open); mix(Thread.holdsLock(LOCK) ? 1 : 0); mix(Thread.holdsLock(FIXED) ? 1 : 0); }
            """;

    private record Field(String name, String type) {}

    /** Its fields include those that it inherits. */
    private record Type(String name, List<Field> fields) {}

    private final List<Type> types = new ArrayList<>();
    private int names;
    private int callable;
    private int callsLeft;

    MisleadingProgram(long seed) {
        super(seed);
    }

    private static String asLong(String value, Field field) {
        return field.type.equals("boolean") ? "(" + value + " ? 1 : 0)" : "(long) " + value;
    }

    private static String fromLong(String value, Field field) {
        return field.type.equals("boolean") ? "((" + value + ") & 1) != 0" : "(" + field.type + ") (" + value + ")";
    }

    /** Only a class with no superclass has a `next`, and only its size() follows that, so chains cost little. */
    private String declareClass() {
        Type parent = types.isEmpty() || random.nextBoolean() ? null : pick(types);
        Type type = new Type("C" + types.size(), new ArrayList<>(parent == null ? List.of() : parent.fields));
        types.add(type);
        StringBuilder text = new StringBuilder("static class " + type.name + (parent == null ? " implements Shape {\nShape next;\n" : " extends " + parent.name + " {\n"));
        List<Field> own = new ArrayList<>();
        for (int count = 1 + random.nextInt(3); count > 0; count--) {
            Field field = new Field("f" + names++, pick("int", "int", "long", "long", "byte", "char", "short", "float", "double", "boolean"));
            text.append(pick("", "", "", "", "volatile ")).append(field.type).append(' ').append(field.name).append(";\n");
            own.add(field);
        }
        type.fields.addAll(own);
        String set = own.stream().map(f -> f.name + " = " + fromLong("x" + pick("", " >> 7", " * 3"), f) + ";").collect(Collectors.joining(" "));
        text.append(type.name).append("(long x, Shape s) { ").append(parent == null ? "next = s; " : "super(x + 1, s); ").append(set).append(" }\n");
        text.append("void set(long x) { ").append(parent == null ? "" : "super.set(x); ").append(set).append(" }\n");
        text.append("public long all() { return ").append(parent == null ? "(next == null ? 0 : next.all())" : "super.all()")
                .append(own.stream().map(f -> " * 31 ^ " + asLong(f.name, f)).collect(Collectors.joining())).append("; }\n");
        if (parent == null || random.nextInt(3) != 0) {
            Field field = pick(type.fields);
            text.append(pick("", "", "synchronized ")).append("public long size() { return ").append(asLong(field.name, field))
                    .append(pick("", "", parent == null ? " + (next == null ? 0 : next.size())" : " - super.size()")).append("; }\n");
        }
        if (parent == null || random.nextInt(3) != 0) {
            Field field = pick(type.fields);
            text.append(pick("", "synchronized ")).append("public void poke(long x) { ").append(field.name).append(" = ")
                    .append(fromLong("x + " + asLong(field.name, field), field)).append("; ")
                    .append(pick("", "", "if ((x & 31) == 9) kept = this;", "if ((x & 31) == 5) throw new IllegalStateException();")).append(" }\n");
        }
        return text + "}\n";
    }

    private String shape() {
        return pick("s", "s", "b.s", "b.s", "b.s", "((Shape) b.o)");
    }

    private String newShape(String next) {
        return "new " + pick(types).name + "(x" + pick("", " + 1", " >> 9") + ", " + next + ")";
    }

    private String newObject(String shape) {
        return pick("new int[] {(int) x, 2}", "new long[] {x, ~x}", "new float[] {x, 1}", "(int) x", "(byte) x", "x", shape, shape,
                "new " + pick("Object", "Shape") + "[] {" + shape + "}", "null");
    }

    private String condition() {
        String bit = "(mode & " + (1 << random.nextInt(MODE_BITS)) + ")" + pick(" != 0", " != 0", " == 0");
        return switch (random.nextInt(12)) {
            case 0 -> shape() + " instanceof " + pick(types).name;
            case 1 -> bit + pick(" && ", " || ") + pick("(x & 4) == 0", "b.s != s", "b.o != null");
            default -> bit;
        };
    }

    private String call() {
        return "h" + random.nextInt(callable) + "(" + pick(shape(), "s", newShape("null"), newShape("s")) + ", "
                + pick("b", "b", "new Box(s, b.o)", "new Box(" + newShape("null") + ", " + newObject("s") + ")") + ", " + pick("mode", "mode", "mode", "mode ^ 5") + ", x)";
    }

    /** One that calls no helper. Most of those that could throw are seldom reached, or programs would do little else. */
    private String simple() {
        Type type = pick(types);
        Field field = pick(type.fields);
        String place = "((" + type.name + ") " + shape() + ")." + field.name;
        String name = "v" + names++;
        return switch (random.nextInt(16)) {
            case 0, 1, 2, 3 -> "x += " + shape() + ".size();";
            case 4, 5 -> shape() + ".poke(x);";
            case 6 -> "if (" + condition() + ") " + pick("x ^= " + asLong(place, field), place + " = " + fromLong("x", field)) + ";";
            case 7 -> "if (" + shape() + " instanceof " + type.name + " " + name + ") x -= " + asLong(name + "." + field.name, field) + ";";
            case 8 -> pick("s", "b.s") + " = " + pick(newShape("null"), newShape("s"), "s", "b.s", "FIXED") + ";";
            case 9 -> pick("b.o = " + newObject("s"), "b = new Box(" + newShape("null") + ", b.o)") + ";";
            case 10 -> "if (" + condition() + ") " + pick("x += ((int[]) b.o)[1]", "x += ((long[]) b.o)[0]++", "((float[]) b.o)[0] = 3", "((int[]) b.o)[0] = 5",
                    "x += (Integer) b.o", "x += ((Number) b.o).longValue()", "((Object[]) b.o)[0] = s") + ";";
            case 11 -> "if (" + condition() + ") " + pick("kept = " + shape(), "x += all(b)", "x += all(s)") + ";";
            case 12 -> "if (" + condition() + " && " + condition() + ") " + pick("throw new IllegalStateException()", "return x", "b.s = null", "x /= mode & 2") + ";";
            case 13 -> "x += TABLE[" + pick("1", "mode & 3", "mode >> 3 & 7") + "]++;";
            default -> "x = x * 31 + " + pick("mode", "1", "(x >>> 40)") + ";";
        };
    }

    private String loop() {
        String i = "i" + names++;
        String body = pick("x += TABLE[" + i + " % 6];", "x += TABLE[" + i + " & 3] += " + i + ";", "x += " + i + ";", shape() + ".poke(" + i + " * 32);", simple());
        // A chain of `next` that grew on each turn of a long loop would take its own share of the stack.
        boolean mayBeLong = !body.contains("new ") && random.nextInt(3) != 0;
        return mayBeLong ? "for (int %s = 0; %<s < 1 + (mode & %d) * 3; %1$s++) { %3$s }".formatted(i, LONG_LOOPS, body)
                : "for (int %s = 0; %<s < (mode & %s); %1$s++) { x += TABLE[%1$s]; %3$s }".formatted(i, pick("1", "3", "7"), body);
    }

    private String block(int depth) {
        return "{ " + statement(depth) + (random.nextInt(3) == 0 ? " " + statement(depth) : "") + " }";
    }

    private String statement(int depth) {
        return switch (random.nextInt(depth <= 0 ? 7 : 15)) {
            case 0, 1, 2 -> callable > 0 && callsLeft-- > 0 ? "x += " + call() + ";" : simple();
            case 3, 4, 5 -> simple();
            case 6 -> loop();
            case 7, 8, 9, 10 -> "if (" + condition() + ") " + block(depth - 1) + pick("", "", " else " + block(0));
            case 11 -> "try " + block(depth - 1) + " catch (" + pick("RuntimeException", "ClassCastException", "IllegalStateException") + " e" + names++ + ") { "
                    + pick("x++;", "x += all(s);", "x += all(b);", simple()) + " }";
            case 12, 13 -> "open++; try " + block(depth - 1) + " finally { open--; }";
            default -> "synchronized (" + pick("LOCK", "LOCK", "FIXED", "s", "b") + ") " + block(depth - 1);
        };
    }

    private String helper(int number) {
        callable = number / HELPERS_IN_A_LEVEL * HELPERS_IN_A_LEVEL;
        callsLeft = 2;
        return "static " + pick("", "", "", "", "synchronized ") + "long h" + number + "(Shape s, Box b, int mode, long x) " + "{ " + block(2) + " return x; }\n";
    }

    private String driver(int number) {
        callable = LEVELS * HELPERS_IN_A_LEVEL;
        callsLeft = 1;
        return "static long d" + number + "(int mode, long x) { Shape s = " + newShape("null") + "; Box b = new Box(" + pick(newShape("null"), newShape("s"), "s") + ", "
                + newObject(newShape("null")) + ");\nx += " + call() + "; " + statement(1) + " x += " + call() + ";\nreturn x"
                + pick("", " + s.size()", " + ((mode & 32) != 0 ? all(b) + all(s) : 0)", " + ((mode & 1) == 0 ? all(b) : 0)") + "; }\n";
    }

    /** It calls nothing and is never trained, so its loop turns hot in the last frame that there is room for. */
    private String cold() {
        String text = "for (int i = 0; i < " + (200 << random.nextInt(6)) + "; i++) x = x * 31 + " + pick("i", "(x >>> 40)", "TABLE.length") + ";";
        for (int guards = 1 + random.nextInt(3); guards > 0; guards--) {
            text = pick("open++; try { %s } finally { open--; }", "synchronized (LOCK) { %s }", "synchronized (FIXED) { %s x++; }").formatted(text);
        }
        return "static " + pick("", "synchronized ") + "long cold(long x) { " + text + " return x; }\n";
    }

    private String modes(int extra) {
        return IntStream.range(0, DRIVERS).mapToObj(d -> Integer.toString(random.nextInt(1 << MODE_BITS) | extra)).collect(Collectors.joining(", ", "{", "}"));
    }

    @Override String source(String name) {
        StringBuilder text = new StringBuilder("class " + name + " {\n" + SUPPORT);
        for (int count = 2 + random.nextInt(3); count > 0; count--) {
            text.append(declareClass());
        }
        text.append("static final C0 FIXED = new C0(3, null);\n");
        for (int i = 0; i < LEVELS * HELPERS_IN_A_LEVEL; i++) {
            text.append(helper(i));
        }
        for (int i = 0; i < DRIVERS; i++) {
            text.append(driver(i));
        }
        text.append(cold()).append("static final int[][] MODES = {");
        for (int phase = 0; phase < PHASES; phase++) {
            text.append(modes(phase > 0 && random.nextInt(4) == 0 ? LONG_LOOPS : 0)).append(", ");
        }
        text.append("""
                };
                static long run() {
                for (int[] modes : MODES) {
                  for (int i = 0; i < 30 * modes.length; i++) mix(call(i %% modes.length, modes[i %% modes.length], sum %s));
                  settle();
                }
                """.formatted(pick("", "& ~31L", "& ~31L", "<< 40")));
        if (random.nextInt(3) == 0) {
            // A class that fails to initialise for want of stack would be lost for good.
            types.forEach(type -> text.append("mix(new ").append(type.name).append("(1, null).all());\n"));
            text.append("mix(Long.valueOf(1) + Byte.valueOf((byte) 1) + all(new Box(null, new float[1])));\n");
            text.append("mix(dive(%d, %d, 0, 0, 0, 0)); settle();\n".formatted(random.nextInt(DRIVERS + 2) - 2, random.nextInt(1 << MODE_BITS) | LONG_LOOPS));
        }
        return text + "return sum; }\n}\n";
    }
}
