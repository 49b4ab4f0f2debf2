import java.util.ArrayList;
import java.util.List;

/**
 * A random program with a few long methods. They keep more values live than there are registers, across
 * calls, loops, allocation, locks and exceptions, and change their ways a little from round to round.
 */
class ArithmeticProgram extends RandomProgram {
    private static final String[] TYPES = {"int", "long", "float", "double", "byte", "char", "short"};
    private static final int METHODS = 6;

    private static final String SUPPORT = """
            static long sum;
            static int si; static long sl; static double sd; static volatile int sv;
            static Cell shared = new Cell(1);
            static int[] ints = new int[8]; static byte[] bytes = new byte[8]; static double[] doubles = new double[8];
            static Object[] objects = new Cell[4];
            interface Step { int step(int x); }
            static class Cell implements Step {
              int i; long l; float f; short s; Cell next;
              Cell(int i) { this.i = i; }
              public int step(int x) { return i += x; }
              synchronized long once(long x) { return l ^= x / (i | 2 & (int) x); }
            }
            static class Twice extends Cell {
              Twice(int i) { super(i); }
              @Override public int step(int x) { return super.step(x) + super.step(1); }
            }
            static class Thrice extends Cell {
              Thrice(int i) { super(i); }
              @Override public int step(int x) { return i = x > 20 ? i * 3 : i / (x & 63); }
            }
            static class Pair {
              Cell cell; Integer box; double d; byte b; final int[] few = new int[3];
              Pair(Cell cell, int x) { this.cell = cell; box = x; b = (byte) x; few[1] = x; }
              synchronized int swap(int x) { if (round % 11 == 10) kept = this; int old = box; box = x; d += old; return old + b + few[2]++; }
              boolean isOdd() { return (box & 1) != 0 && d >= 0; }
            }
            static int round;
            static Pair kept = new Pair(null, 0);
            static final Cell FIXED = new Twice(5);
            static final Step[] STEPS = {x -> x + 1, x -> si ^ x, new Thrice(3), x -> 100 / x};
            static final String[] WORDS = {"", "a", "kelpie", "the quick brown fox jumps over the lazy dog", "na\\u00efve \\u20ac and a tail that is long"};
            static final VarHandle FIELD;
            static final MethodHandle STEP;
            static {
              try {
                FIELD = MethodHandles.lookup().findVarHandle(Cell.class, "i", int.class);
                STEP = MethodHandles.insertArguments(MethodHandles.lookup().findVirtual(Cell.class, "step", MethodType.methodType(int.class, int.class)), 1, 3);
              } catch (ReflectiveOperationException e) { throw new Error(e); }
            }
            static int byHandle(Cell cell) {
              try { return (int) STEP.invokeExact(cell); } catch (RuntimeException e) { throw e; } catch (Throwable e) { throw new Error(e); }
            }
            static void mix(long x) { sum = sum * 31 + x; }
            static void mix(double x) { mix(Double.doubleToLongBits(x)); }
            """;

    private record Variable(String name, String type, boolean assignable) {}

    private final List<Variable> variables = new ArrayList<>();
    private final List<String> labels = new ArrayList<>();
    private final List<String> counters = new ArrayList<>();
    private final List<String> pairs = new ArrayList<>();
    private final List<List<String>> signatures = new ArrayList<>();
    private int names;
    private int calls;

    ArithmeticProgram(long seed) {
        super(seed);
    }

    private String variable(boolean cell, boolean assignable) {
        List<Variable> fit = variables.stream()
                .filter(v -> v.type.equals("Cell") == cell && (v.assignable || !assignable)).toList();
        return fit.isEmpty() ? (cell ? "shared" : "si") : fit.get(random.nextInt(fit.size())).name;
    }

    private String index(int depth) {
        if (!counters.isEmpty() && random.nextBoolean()) {
            return counters.get(random.nextInt(counters.size())) + pick("", "", " + 1", " - 1", " + round / 5", " + round / 7");
        }
        return "(" + as("int", depth) + pick(" & 7", " & 7", " & 7", " & 3", " % 9") + ")";
    }

    private String place(int depth) {
        return switch (random.nextInt(10)) {
            case 0 -> pick("si", "sl", "sd", "sv");
            case 1, 2 -> variable(true, false) + pick(".i", ".l", ".f", ".s", ".i", ".next.i");
            case 3 -> pick("ints", "bytes", "doubles") + "[" + index(depth - 1) + "]";
            default -> variable(false, true);
        };
    }

    private String as(String type, int depth) {
        return type.equals("Cell") ? cell(depth) : "((" + type + ") " + number(depth) + ")";
    }

    private String cell(int depth) {
        return switch (random.nextInt(depth <= 0 ? 3 : 8)) {
            case 0, 1, 2 -> variable(true, false);
            case 3, 4 -> "new " + pick("Cell", "Cell", "Twice", "Thrice") + "(" + as("int", depth - 1) + ")";
            case 5 -> "(" + condition(depth - 1) + " ? " + cell(depth - 1) + " : " + cell(depth - 1) + ")";
            case 6 -> "(objects[" + as("int", 0) + " & 3] instanceof Twice ? (Cell) objects[0] : shared)";
            default -> variable(true, false) + pick("", "", "", ".next");
        };
    }

    /** An object that mostly does not escape. */
    private String pair(int depth) {
        return pairs.isEmpty() || random.nextInt(5) == 0 ? pick("kept", "new Pair(" + cell(0) + ", " + as("int", depth - 1) + ")")
                : pairs.get(random.nextInt(pairs.size()));
    }

    private String word() {
        return "WORDS[(" + as("int", 0) + " & 255) % 5]";
    }

    /** What has a pass or a shortcut of its own. */
    private String special(int depth) {
        return switch (random.nextInt(9)) {
            case 0, 1 -> pair(depth) + pick(".box.intValue()", ".d", ".b", ".few[1]", ".cell.i");
            case 2 -> pair(depth) + ".swap(" + as("int", depth - 1) + ")";
            case 3 -> "STEPS[" + pick("0", "round / 7", "round & 1", "round / 20 * 2") + "].step(" + as("int", depth - 1) + ")";
            case 4 -> pick("byHandle(" + cell(0) + ")", "FIXED.step(1)", "((int) FIELD.getAndAdd(" + cell(0) + ", 2))");
            case 5 -> word() + pick(".indexOf('e')", ".indexOf(\"la\")", ".compareTo(" + word() + ")", ".concat(" + word() + ").hashCode()",
                    ".charAt(" + index(0) + ")", ".getBytes(java.nio.charset.StandardCharsets.UTF_8).length", ".toCharArray().length");
            case 6 -> "(" + as("long", depth - 1) + pick(" / ", " % ") + pick("3L", "7L", "1000000007L", "0x7FFFFFFFFFFFFFFFL") + ")";
            case 7 -> pick("Long.reverseBytes(", "Math.multiplyHigh(sl, ") + as("long", depth - 1) + ")";
            default -> "Integer.valueOf(" + as("int", depth - 1) + ").intValue()";
        };
    }

    private String number(int depth) {
        String whole = pick("int", "int", "long");
        return switch (random.nextInt(depth <= 0 ? 4 : 19)) {
            case 0 -> pick("0", "1", "(-1)", "7", "255", "0x7FFFFFFF", "0x80000000", "0x123456789L", "0.5", "3f", "1e18");
            case 1, 2, 3 -> variable(false, false);
            case 4, 5 -> place(depth);
            case 6, 7, 8 -> "(" + number(depth - 1) + pick(" + ", " - ", " * ") + number(depth - 1) + ")";
            case 9, 10 -> "(" + as(whole, depth - 1) + pick(" & ", " | ", " ^ ", " << ", " >> ", " >>> ") + as(whole, depth - 1) + ")";
            case 11 -> "(" + number(depth - 1) + pick(" / ", " % ") + pick("3", "8", "10", "(" + as(whole, depth - 1) + " | 1)", "(si & 15)") + ")";
            case 12 -> as(pick(TYPES), depth - 1);
            case 13 -> "(" + condition(depth - 1) + " ? " + number(depth - 1) + " : - " + number(depth - 1) + ")";
            case 14 -> pick("Math.max(si, ", "Long.bitCount(", cell(0) + ".step(", "((Step) " + cell(0) + ").step(", cell(0) + ".once(")
                    + as("int", depth - 1) + ")";
            case 15, 16, 17 -> special(depth);
            default -> signatures.isEmpty() || calls++ > 2 ? "(" + place(depth) + "++)" : call(random.nextInt(signatures.size()), depth - 1);
        };
    }

    private String call(int method, int depth) {
        return "m" + method + "(" + String.join(", ", signatures.get(method).stream().map(type -> as(type, Math.min(depth, 1))).toList()) + ")";
    }

    /** Never a constant, which javac would hold against the code after it. */
    private String condition(int depth) {
        return switch (random.nextInt(depth <= 0 ? 4 : 8)) {
            case 6 -> "round " + pick("< ", "> ", "== ", "!= ") + random.nextInt(25);
            case 7 -> pair(depth) + ".isOdd()";
            case 0 -> cell(0) + pick(" == ", " != ") + pick("null", cell(0));
            case 4 -> "(" + condition(depth - 1) + pick(" && ", " || ") + condition(depth - 1) + ")";
            case 5 -> "!(" + condition(depth - 1) + ")";
            default -> variable(false, false) + pick(" < ", " <= ", " == ", " != ", " > ", " >= ") + number(depth - 1);
        };
    }

    private String declare(String type, boolean assignable) {
        variables.add(new Variable("v" + names++, type, assignable));
        return type + " v" + (names - 1);
    }

    private String block(int depth) {
        int outer = variables.size();
        int outerPairs = pairs.size();
        StringBuilder text = new StringBuilder("{\n");
        for (int count = 1 + random.nextInt(4); count > 0; count--) {
            text.append(statement(depth)).append('\n');
        }
        variables.subList(outer, variables.size()).clear();
        pairs.subList(outerPairs, pairs.size()).clear();
        return text + "}";
    }

    private String loop(int depth) {
        String label = "l" + names++;
        String declaration = declare("int", false);
        String counter = declaration.substring(4);
        labels.add(label);
        counters.add(counter);
        // Half of the loops make no call, and so can have things moved out of them.
        String body = random.nextBoolean() ? block(depth - 1) : "{ " + place(1) + " += " + place(1) + " + " + place(1) + "; if (" + condition(0) + ") "
                + place(1) + pick("++; }", "--; else " + variable(false, true) + "++; }");
        counters.remove(counter);
        labels.remove(label);
        variables.remove(variables.size() - 1);
        if (random.nextInt(6) == 0) {
            return label + ": for (" + declaration + " = 0, j" + label + " = round / 4 - 1; " + counter + " < 4; " + counter + "++) bytes[j"
                    + label + "++] += ints[" + counter + "];";
        }
        if (random.nextInt(4) == 0) {
            return label + ": for (" + declaration + " = " + pick("5", "round / 3") + "; " + counter + pick(" > ", " >= ") + pick("0", "1") + "; "
                    + counter + pick("--", " -= 2") + ") " + body;
        }
        return random.nextBoolean()
                ? label + ": for (" + declaration + " = 0; " + counter + " < " + pick("2", "3", "ints.length - 4", "round / 5") + "; " + counter + "++) " + body
                : "{ " + declaration + " = 3; " + label + ": do " + body + " while (--" + counter + " > 0); }";
    }

    private String statement(int depth) {
        String type = pick(pick(TYPES), "int", "long", "Cell");
        return switch (random.nextInt(depth <= 0 ? 7 : 17)) {
            case 14, 15 -> {
                String text = "Pair p" + names + " = new Pair(" + cell(1) + ", " + as("int", 1) + ");";
                int name = text.indexOf(" =");
                pairs.add(text.substring("Pair ".length(), name));
                names++;
                yield text;
            }
            case 16 -> pick("System.arraycopy(ints, " + index(0) + ", ints, 1, 3);", "System.arraycopy(objects, 0, objects, 1, round / 7);",
                    "ints = ints.clone();", "objects = java.util.Arrays.copyOf(objects, 4);");
            case 0, 1 -> {
                String value = as(type, 3);
                yield declare(type, true) + " = " + value + ";";
            }
            case 2, 3 -> place(2) + pick(" += ", " -= ", " *= ") + number(3) + ";";
            case 4 -> pick(variable(true, true), variable(true, false) + ".next", "objects[" + as("int", 0) + " & 3]") + " = " + cell(2) + ";";
            case 5 -> "mix(" + number(3) + ");";
            case 6 -> "if (" + condition(1) + ") " + (labels.isEmpty() || random.nextInt(4) == 0
                    ? pick("return " + as("long", 1), "mix(1)", "throw new IllegalStateException()")
                    : pick("break ", "continue ") + labels.get(random.nextInt(labels.size()))) + ";";
            case 7, 8 -> "if (" + condition(2) + ") " + block(depth - 1) + " else " + block(depth - 1);
            case 9, 10 -> loop(depth);
            case 11 -> "switch (" + as("int", 1) + " % 9) { case 0: case 4: case -3: " + block(depth - 1) + pick("", " break;")
                    + " case 1: case 2: case " + pick("3", "1000") + ": " + block(depth - 1) + " break; default: " + block(depth - 1) + " }";
            case 12 -> "try " + block(depth - 1) + " catch (" + pick("RuntimeException", "RuntimeException", "ArithmeticException", "NullPointerException")
                    + " e" + names++ + ") " + block(depth - 1) + pick("", "", " finally " + block(0));
            default -> "synchronized (" + cell(0) + ") " + block(depth - 1);
        };
    }

    private String method(int number) {
        List<String> types = new ArrayList<>(List.of("Cell", "int"));
        for (int count = random.nextInt(16); count > 0; count--) {
            types.add(pick(pick(TYPES), "int", "Cell"));
        }
        variables.clear();
        calls = 0;
        StringBuilder text = new StringBuilder("static long m" + number + "(");
        text.append(String.join(", ", types.stream().map(type -> declare(type, true)).toList())).append(") {\n");
        for (int count = 1 + random.nextInt(4); count > 0; count--) {
            text.append("try { ").append(block(random.nextInt(4))).append(" } catch (RuntimeException e) { mix(e.getClass().getName().length()); }\n");
        }
        for (Variable v : variables) {
            text.append("mix(").append(v.type.equals("Cell") ? v.name + " == null ? 0 : " + v.name + ".i" : v.name).append(");\n");
        }
        signatures.add(types);
        return text + "return sum;\n}\n";
    }

    @Override String source(String name) {
        StringBuilder text = new StringBuilder("import java.lang.invoke.*;\nclass " + name + " {\n" + SUPPORT);
        for (int i = 0; i < METHODS; i++) {
            text.append(method(i));
        }
        variables.clear();
        text.append("static long run() { for (").append(declare("int", false)).append(" = 0; v").append(names - 1)
                .append(" < 25; v").append(names - 1).append("++, round++) {\n");
        for (int i = 0; i < METHODS; i++) {
            text.append("shared = new Cell((int) sum); shared.next = new Twice(si = (int) (sum >> 9)); sd = sum % 999;\n")
                    .append("try { ").append(call(i, 0)).append("; } catch (RuntimeException e) { mix(2); }\n");
        }
        return text + "} return sum; }\n}\n";
    }
}
