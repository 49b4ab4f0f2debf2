import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.SocketChannel;
import java.util.Arrays;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import kelpie.Requests;

/**
 * Sends requests to {@link Tomcat} on a fixed schedule, and times each from when it was due, so that
 * a server that stops is charged for all the requests that it delays. As many again are sent first,
 * untimed and unpaced, to warm the server up.
 *
 * <p>Arguments: the port on loopback, requests, requests a second (0: unpaced).
 */
public class Load {
    private static final int CONNECTIONS = 16;

    /** Allocates nothing for a request, so that it needs no collection of its own. */
    static final class Connection {
        private static final int DIGITS_END = 21;
        private final ByteBuffer request = ByteBuffer.allocateDirect(64).put("GET /cart?n=000000000 HTTP/1.1\r\nHost: a\r\n\r\n".getBytes()).flip();
        private final ByteBuffer response = ByteBuffer.allocateDirect(1 << 14);
        private final SocketChannel channel;

        Connection(int port) throws IOException {
            channel = SocketChannel.open(new InetSocketAddress("127.0.0.1", port));
        }

        /** Returns a hash of the body, which is JSON with no new line, and ends with two braces. */
        long ask(int number) throws IOException {
            for (int i = DIGITS_END - 1, rest = number; request.get(i) != '='; i--, rest /= 10) {
                request.put(i, (byte) ('0' + rest % 10));
            }
            channel.write(request.rewind());
            response.clear();
            do {
                if (channel.read(response) <= 0 || response.position() > 9 && response.get(9) != '2') {
                    throw new IOException("request " + number + " failed");
                }
            } while (response.position() < 2 || response.getShort(response.position() - 2) != ('}' << 8 | '}'));
            long hash = 0;
            int totals = 0;
            for (int i = response.position() - 1; response.get(i) != '\n'; i--) {
                hash = hash * 31 + response.get(i);
                totals += response.get(i) == '.' ? 1 : 0;
            }
            Team.check(totals == Tomcat.ITEMS, "the number of totals in a cart");
            return hash;
        }
    }

    /** Fills in how long each request took, and returns a checksum. Each goes by the first connection that is free. */
    static long send(Connection[] connections, int[] micros, int rate) {
        AtomicInteger next = new AtomicInteger();
        long start = System.nanoTime() + 10_000_000;
        return Arrays.stream(connections).map(connection -> CompletableFuture.supplyAsync(() -> {
            long checksum = 0;
            for (int i = next.getAndIncrement(); i < micros.length; i = next.getAndIncrement()) {
                long due = rate == 0 ? System.nanoTime() : start + i * 1_000_000_000L / rate;
                for (long wait = due - System.nanoTime(); wait > 0; wait = due - System.nanoTime()) {
                    LockSupport.parkNanos(wait);
                }
                try {
                    checksum += connection.ask(i);
                } catch (IOException e) {
                    throw new UncheckedIOException(e);
                }
                Requests.served(due);
                micros[i] = (int) ((System.nanoTime() - due) / 1000);
            }
            return checksum;
        }, task -> new Thread(task).start())).toList().stream().mapToLong(CompletableFuture::join).sum();
    }

    public static void main(String[] args) throws IOException {
        Connection[] connections = new Connection[CONNECTIONS];
        for (int i = 0; i < CONNECTIONS; i++) {
            connections[i] = new Connection(Integer.parseInt(args[0]));
        }
        int[] micros = new int[Integer.parseInt(args[1])];
        send(connections, micros, 0);
        long start = System.nanoTime();
        System.out.println("checksum " + send(connections, micros, Integer.parseInt(args[2])));
        long elapsed = System.nanoTime() - start;
        for (Connection connection : connections) {
            connection.channel.close();
        }
        Arrays.sort(micros);
        System.err.println("ms=" + elapsed / 1_000_000 + " p50_us=" + micros[micros.length / 2]
                + " p99_us=" + micros[(int) (micros.length * 0.99)] + " p999_us=" + micros[(int) (micros.length * 0.999)]);
    }
}
