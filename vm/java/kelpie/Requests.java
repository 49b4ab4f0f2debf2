package kelpie;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Lets kelpie-bench give the latency of a program's requests.
 *
 * <pre>
 * long start = System.nanoTime();
 * serve();
 * Requests.served(start);
 * </pre>
 */
public final class Requests {
    private static final int BYTES_EACH = 2 * Long.BYTES;
    private static final AtomicLong COUNT = new AtomicLong();
    /** Outside the heap, so that it changes nothing for the collector. */
    private static ByteBuffer times = ByteBuffer.allocate(0);

    private Requests() {}

    /** A request that began at {@code start}, by {@link System#nanoTime}, has just ended. Any thread may call this. */
    public static void served(long start) {
        long end = System.nanoTime();
        long at = COUNT.getAndIncrement() * BYTES_EACH;
        ByteBuffer buffer = times;
        if (at < buffer.capacity()) {
            buffer.putLong((int) at, start).putLong((int) at + Long.BYTES, end);
        }
    }

    /** Makes room for a little more than the last round needed. So the first round only counts. */
    static void beginRound() {
        long needed = COUNT.getAndSet(0);
        if (needed * BYTES_EACH > times.capacity()) {
            // Such buffers may take no more than the heap may, and the program can have some too.
            long most = Math.min(Integer.MAX_VALUE, Runtime.getRuntime().maxMemory() / 2) / BYTES_EACH;
            int bytes = (int) Math.min(needed + needed / 4, most) * BYTES_EACH;
            if (bytes > times.capacity()) {
                times = ByteBuffer.allocateDirect(bytes).order(ByteOrder.nativeOrder());
            }
        }
    }

    /** Writes the start and end of each of this round's. */
    static void write(Path file) throws IOException {
        try (FileChannel out = FileChannel.open(file, StandardOpenOption.CREATE, StandardOpenOption.WRITE)) {
            ByteBuffer used = times.slice(0, (int) Math.min(COUNT.get() * BYTES_EACH, times.capacity()));
            while (used.hasRemaining()) {
                out.write(used);
            }
        }
    }
}
