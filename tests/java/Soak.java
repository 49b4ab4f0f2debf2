import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;

/**
 * Runs the real programs in turn until time is up, and fails if one's output ever changes. After each lap
 * it prints the seconds so far and the resident kilobytes. Argument: seconds.
 */
public class Soak {
    private static final String[][] PROGRAMS = {
        {"Rhino", "compiled", "400"}, {"Rhino", "interpreted", "200"}, {"H2", "100"}, {"Xalan", "200"}, {"Lucene", "10"}, {"Json", "200"}
    };

    public static void main(String[] args) throws Exception {
        PrintStream report = System.out;
        Map<String[], String> first = new HashMap<>();
        long start = System.nanoTime();
        long seconds;
        do {
            for (String[] program : PROGRAMS) {
                ByteArrayOutputStream output = new ByteArrayOutputStream();
                System.setOut(new PrintStream(output));
                Object arguments = java.util.Arrays.copyOfRange(program, 1, program.length);
                Class.forName(program[0]).getMethod("main", String[].class).invoke(null, arguments);
                if (!first.computeIfAbsent(program, key -> output.toString()).equals(output.toString())) {
                    throw new AssertionError(program[0] + " printed " + output + " and before that " + first.get(program));
                }
            }
            seconds = (System.nanoTime() - start) / 1_000_000_000;
            report.println(seconds + " " + 4 * Long.parseLong(Files.readString(Path.of("/proc/self/statm")).split(" ")[1]));
        } while (seconds < Long.parseLong(args[0]));
    }
}
