import java.io.IOException;
import java.io.InputStream;
import java.lang.reflect.InvocationTargetException;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;

/**
 * Damages a class file in many ways, and defines and runs each result. Anything may be thrown, but the
 * VM must survive. Arguments: seed, count.
 */
public class Mutations {
    /** Has a little of everything, and no loop, so that few mutants run for ever. */
    public static class Victim implements Comparable<Victim> {
        static final String NAME = "victim";
        static long total = 3;
        double weight;
        Victim next;

        @Override
        public synchronized int compareTo(Victim other) {
            return weight < other.weight ? -1 : next == other ? 0 : 1;
        }

        public static Object run(int n) {
            Victim victim = new Victim();
            victim.next = n > 0 ? victim : null;
            long[][] grid = new long[2][n + 1];
            Object[] things = {NAME, victim, grid};
            try {
                grid[1][n] += total++ << n;
                victim.weight = (float) grid[n][0] / n % 7;
                things[n] = (Comparable<?>) things[n + 1];
            } catch (ClassCastException | ArrayIndexOutOfBoundsException e) {
                things[0] = e;
            } finally {
                total ^= (char) n;
            }
            Runnable touch = () -> victim.weight--;
            touch.run();
            return switch (victim.compareTo(victim) + n) {
                case 0, 1, 2 -> things[0] instanceof String text ? text + n : null;
                case 100 -> (byte) total;
                default -> victim.weight;
            };
        }
    }

    static String attempt(byte[] bytes) {
        try {
            Class<?> mutant = new ClassLoader() {
                Class<?> define() {
                    return defineClass(null, bytes, 0, bytes.length);
                }
            }.define();
            mutant.getAnnotations();
            mutant.getModifiers();
            for (int n = 0; n < 3; n++) {
                mutant.getMethod("run", int.class).invoke(null, n);
            }
            return "ran";
        } catch (InvocationTargetException e) {
            return "threw";
        } catch (ReflectiveOperationException | RuntimeException | LinkageError e) {
            return e.getClass().getSimpleName();
        }
    }

    public static void main(String[] args) throws IOException, InterruptedException {
        byte[] original;
        try (InputStream in = Mutations.class.getResourceAsStream("Mutations$Victim.class")) {
            original = in.readAllBytes();
        }
        Random random = new Random(Long.parseLong(args[0]));
        Map<String, Integer> outcomes = new TreeMap<>();
        for (int i = Integer.parseInt(args[1]); i > 0; i--) {
            byte[] bytes = original.clone();
            for (int changes = 1 + random.nextInt(2); changes > 0; changes--) {
                // Mostly the second half, where the code is.
                int at = bytes.length - 1 - random.nextInt(bytes.length / (1 + random.nextInt(2)));
                bytes[at] = (byte) (random.nextBoolean() ? random.nextInt(256) : bytes[at] + random.nextInt(7) - 3);
            }
            String[] outcome = {"looped"};
            Thread thread = new Thread(() -> outcome[0] = attempt(bytes));
            thread.setDaemon(true);
            thread.start();
            thread.join(200);
            outcomes.merge(outcome[0], 1, Integer::sum);
        }
        System.out.println(outcomes);
    }
}
