package kelpie;

import java.io.FilterOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.PrintStream;
import java.lang.management.CompilationMXBean;
import java.lang.management.ManagementFactory;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.HashSet;
import java.util.Set;

/**
 * Calls a program's main method again and again, until compilation has settled, and measures the last
 * round. kelpie-bench runs this on every JVM.
 *
 * <p>Arguments: the most rounds, the main class, and the program's own.
 */
public final class Harness {
    /** A round has settled if the compiler worked for at most this share of its time. */
    private static final double SETTLED = 0.05;

    /** Outlasts a program that closes it, and counts, so that each round's output can be told apart. */
    private static final class Output extends FilterOutputStream {
        private volatile long bytes;

        Output(OutputStream out) {
            super(out);
        }

        @Override
        public void write(int b) throws IOException {
            write(new byte[] {(byte) b}, 0, 1);
        }

        @Override
        public synchronized void write(byte[] b, int offset, int length) throws IOException {
            out.write(b, offset, length);
            bytes += length;
        }

        @Override
        public void close() throws IOException {
            flush();
        }
    }

    /** Ends a thread that has called {@link #exit}. */
    private static final class Exit extends Error {
        private static final long serialVersionUID = 1;
    }

    private static volatile Thread harness;
    private static volatile boolean failed;

    private Harness() {}

    /** kelpie-bench has a program call this in place of {@link System#exit}. Success ends only the round. */
    public static void exit(int status) {
        if (status != 0 || harness == null) {
            System.exit(status);
        }
        harness.interrupt();
        Thread.currentThread().setUncaughtExceptionHandler((thread, exit) -> {});
        throw new Exit();
    }

    private static void call(Method main, String[] arguments) {
        try {
            main.invoke(null, (Object) arguments);
        } catch (InvocationTargetException e) {
            if (!(e.getCause() instanceof Exit)) {
                fail(e.getCause());
            }
        } catch (IllegalAccessException | Error e) {
            fail(e);
        }
    }

    private static void fail(Throwable cause) {
        failed = true;
        harness.interrupt();
        cause.printStackTrace();
    }

    private static Set<Thread> otherThreads(Set<Thread> known) {
        Thread[] threads = new Thread[2 * Thread.activeCount() + 8];
        Set<Thread> found = new HashSet<>(Arrays.asList(threads).subList(0, Thread.enumerate(threads)));
        found.removeIf(thread -> thread.isDaemon() || known.contains(thread));
        return found;
    }

    /** A round ends when the JVM would have. */
    private static void runRound(Method main, String[] arguments) throws InterruptedException {
        Set<Thread> earlier = otherThreads(Set.of());
        Thread first = new Thread(() -> call(main, arguments), "main");
        first.start();
        try {
            for (Set<Thread> running = Set.of(first); !running.isEmpty(); running = otherThreads(earlier)) {
                running.iterator().next().join();
            }
        } catch (InterruptedException exited) {
            // For its finally blocks, or the message of its failure.
            first.join(1000);
        }
        Thread.interrupted();
        if (failed) {
            System.exit(1);
        }
    }

    public static void main(String[] args) throws IOException, InterruptedException, ReflectiveOperationException {
        int most = Integer.parseInt(args[0]);
        Method main = Class.forName(args[1], false, ClassLoader.getSystemClassLoader()).getMethod("main", String[].class);
        main.setAccessible(true);
        CompilationMXBean compiler = ManagementFactory.getCompilationMXBean();
        Output out = new Output(System.out);
        PrintStream err = System.err;
        harness = Thread.currentThread();
        boolean settled = false;
        for (int round = 1; round <= most && !settled; round++) {
            // A PrintStream is of no use once it has been closed.
            System.setOut(new PrintStream(out, true));
            System.setErr(new PrintStream(new Output(err), true));
            Requests.beginRound();
            VM.beginMeasurement();
            long compiling = compiler != null ? -compiler.getTotalCompilationTime() : 0;
            long threadsBefore = VM.compilerMillis;
            long nanos = -System.nanoTime();
            runRound(main, Arrays.copyOfRange(args, 2, args.length));
            nanos += System.nanoTime();
            compiling += compiler != null ? compiler.getTotalCompilationTime() : 0;
            VM.endMeasurement();
            // The bean counts a compilation only when it ends, and one may outlast the round.
            compiling = Math.max(compiling, VM.compilerMillis - threadsBefore);
            settled = round > 1 && compiling * 1e6 <= SETTLED * nanos;
            err.println(new StringBuilder("\nkelpie.Harness: round ").append(round).append(" took ").append(nanos / 1000)
                    .append(" us, compiled for ").append(compiling).append(" ms, and ended its output at byte ").append(out.bytes));
        }
        err.println(settled ? "kelpie.Harness: compilation has settled" : "kelpie.Harness: compilation did not settle");
        String folder = System.getProperty("kelpie.window");
        if (folder != null) {
            Requests.write(Path.of(folder, "requests"));
        }
        harness = null;
        System.exit(0);
    }
}
