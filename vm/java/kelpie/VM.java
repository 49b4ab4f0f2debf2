package kelpie;

import java.io.File;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.io.UncheckedIOException;
import java.lang.management.ManagementFactory;
import java.util.Objects;
import javax.management.JMException;
import javax.management.ObjectName;

/**
 * A program's view of the collector.
 *
 * <p>Kelpie replaces most of these methods. The bodies here are what they do on any other JVM.
 */
public final class VM {
    /** The CPU time of the compiler's threads, when kelpie-bench last read the clocks. Without it, zero. */
    static volatile long compilerMillis;

    private VM() {}

    /** Where the object is at this moment, or zero for null. On another JVM, always zero. */
    public static long addressOf(Object object) {
        return 0;
    }

    /**
     * The name of the space that holds the object: "large", "non-moving", "immortal", or one of the
     * plan's own, such as "concurrent". On another JVM, "unknown".
     */
    public static String spaceOf(Object object) {
        Objects.requireNonNull(object);
        return "unknown";
    }

    /** After a whole collection, a line for each class with its live objects and their bytes. */
    public static String histogram() {
        try {
            return (String) ManagementFactory.getPlatformMBeanServer().invoke(
                    new ObjectName("com.sun.management:type=DiagnosticCommand"), "gcClassHistogram",
                    new Object[] {new String[0]}, new String[] {String[].class.getName()});
        } catch (JMException e) {
            throw new UnsupportedOperationException(e);
        }
    }

    /** The name of the plan, as in --plan. On another JVM, "none". */
    public static String plan() {
        return "none";
    }

    /**
     * Asks for a whole collection. Under a concurrent plan this returns at once, where {@link
     * System#gc} would wait for it to end.
     */
    public static void startCollection() {
        System.gc();
    }

    /**
     * Collects the whole heap, and then begins the window that --stats describes under "measured".
     * A later call begins it afresh.
     */
    public static void beginMeasurement() {
        collect();
        tellBench('b');
        openWindow();
    }

    /** Ends that window, if it is open. Otherwise it ends with the program. */
    public static void endMeasurement() {
        closeWindow();
        tellBench('e');
    }

    private static void collect() {
        System.gc();
    }

    private static void openWindow() {}

    private static void closeWindow() {}

    /** If kelpie-bench is running this JVM, waits while it reads the clocks. */
    private static void tellBench(char call) {
        String pipes = System.getProperty("kelpie.window");
        if (pipes == null) {
            return;
        }
        try (RandomAccessFile calls = new RandomAccessFile(new File(pipes, "calls"), "rw");
                RandomAccessFile answers = new RandomAccessFile(new File(pipes, "answers"), "r")) {
            calls.write(call);
            compilerMillis = answers.readLong();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
