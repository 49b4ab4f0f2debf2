import java.io.IOException;
import java.io.InputStream;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.Random;
import org.eclipse.jdt.core.compiler.CharOperation;
import org.eclipse.jdt.internal.compiler.ClassFile;
import org.eclipse.jdt.internal.compiler.Compiler;
import org.eclipse.jdt.internal.compiler.DefaultErrorHandlingPolicies;
import org.eclipse.jdt.internal.compiler.batch.CompilationUnit;
import org.eclipse.jdt.internal.compiler.classfmt.ClassFileReader;
import org.eclipse.jdt.internal.compiler.classfmt.ClassFormatException;
import org.eclipse.jdt.internal.compiler.env.INameEnvironment;
import org.eclipse.jdt.internal.compiler.env.NameEnvironmentAnswer;
import org.eclipse.jdt.internal.compiler.impl.CompilerOptions;
import org.eclipse.jdt.internal.compiler.problem.DefaultProblemFactory;

/**
 * Compiles made-up classes with Eclipse's compiler, in memory, and runs one of them.
 *
 * <p>Argument: how many source files there are.
 */
public class Ecj {
    /** Finds the JDK's classes. */
    static final class Library implements INameEnvironment {
        @Override
        public NameEnvironmentAnswer findType(char[][] name) {
            String file = new String(CharOperation.concatWith(name, '/')) + ".class";
            try (InputStream in = file.startsWith("java/") ? Object.class.getResourceAsStream("/" + file) : null) {
                return in == null ? null : new NameEnvironmentAnswer(new ClassFileReader(in.readAllBytes(), file.toCharArray()), null);
            } catch (IOException | ClassFormatException e) {
                throw new IllegalStateException(e);
            }
        }

        @Override
        public NameEnvironmentAnswer findType(char[] name, char[][] parent) {
            return findType(CharOperation.arrayConcat(parent, name));
        }

        @Override
        public boolean isPackage(char[][] parent, char[] name) {
            return Character.isLowerCase(name[0]);
        }

        @Override
        public void cleanup() {}
    }

    static String source(int number, Random random) {
        StringBuilder text = new StringBuilder("package app; import java.util.*; import java.util.function.*;\n");
        text.append("public class C").append(number).append("<T extends Comparable<T>> {\n");
        text.append("  private final Map<String, List<T>> groups = new HashMap<>();\n");
        text.append("  public static int depth() { return ");
        text.append(number == 0 ? "0" : "1 + C" + number / 2 + ".depth()").append("; }\n");
        text.append("  static class Pair<A, B> { A first; B second; Pair(A a, B b) { first = a; second = b; } }\n");
        for (int i = 0; i < 12; i++) {
            String other = "C" + random.nextInt(number + 1);
            String method = switch (random.nextInt(4)) {
                case 0 -> """
                        int m$(int[] values) { int sum = #; for (int v : values) { if (v % 3 == 0) sum += v * @.depth();
                          else switch (v & 3) { case 1: sum ^= v; break; case 2: sum -= #; break; default: sum++; } } return sum; }
                        """;
                case 1 -> """
                        String m$(String key, T item) { List<T> list = groups.get(key);
                          if (list == null) groups.put(key, list = new ArrayList<T>());
                          try { list.add(item); return key + ":" + list.size() + #; } finally { Collections.sort(list); } }
                        """;
                case 2 -> """
                        @.Pair<T, Integer> m$(Iterable<? extends T> items, Predicate<T> wanted) { T best = null; int seen = #;
                          for (T item : items) if (wanted.test(item) && (best == null || item.compareTo(best) > 0)) { best = item; seen++; }
                          return new @.Pair<>(best, seen); }
                        """;
                default -> """
                        Function<String, Integer> m$(@<String> peer) { int base = # + @.depth();
                          return word -> word.isEmpty() || peer == null ? base : word.length() * base; }
                        """;
            };
            text.append(method.replace("$", String.valueOf(i)).replace("#", String.valueOf(random.nextInt(1000))).replace("@", other));
        }
        return text.append("}\n").toString();
    }

    public static void main(String[] args) throws ReflectiveOperationException {
        CompilationUnit[] units = new CompilationUnit[Integer.parseInt(args[0])];
        Random random = new Random(1);
        for (int i = 0; i < units.length; i++) {
            units[i] = new CompilationUnit(source(i, random).toCharArray(), "app/C" + i + ".java", "UTF-8");
        }
        Map<String, byte[]> classes = new HashMap<>();
        CompilerOptions options = new CompilerOptions(Map.of(CompilerOptions.OPTION_Source, "1.8",
                CompilerOptions.OPTION_Compliance, "1.8", CompilerOptions.OPTION_TargetPlatform, "1.8"));
        new Compiler(new Library(), DefaultErrorHandlingPolicies.proceedWithAllProblems(), options, result -> {
            Team.check(!result.hasErrors(), result.hasErrors() ? result.getErrors()[0].toString() : "");
            for (ClassFile file : result.getClassFiles()) {
                classes.put(new String(file.fileName()).replace('/', '.'), file.getBytes());
            }
        }, new DefaultProblemFactory(Locale.ROOT)).compile(units);

        ClassLoader loader = new ClassLoader(null) {
            @Override
            protected Class<?> findClass(String name) {
                return defineClass(name, classes.get(name), 0, classes.get(name).length);
            }
        };
        int last = units.length - 1;
        Object depth = loader.loadClass("app.C" + last).getMethod("depth").invoke(null);
        Team.check(depth.equals(Integer.SIZE - Integer.numberOfLeadingZeros(last)), "what a compiled method returns");
        System.out.println(classes.size() + " classes, of " + classes.values().stream().mapToLong(bytes -> bytes.length).sum() + " bytes");
    }
}
