import java.util.concurrent.atomic.AtomicReferenceArray;

/**
 * Threads rewire a shared graph while they allocate. Each node carries a checksum of what it holds,
 * and each thread counts its own writes, so a lost or stale one shows.
 *
 * <p>Arguments: threads, megabytes to allocate in all.
 */
public class Churn {
    static final class Node {
        final long key;
        final byte[] payload;
        final long[] visits;
        Node next;

        Node(long key, int threads) {
            this.key = key;
            payload = new byte[40 + (int) (key & 63)];
            payload[payload.length - 1] = (byte) key;
            visits = new long[threads];
        }

        void check() {
            if (payload.length != 40 + (key & 63) || payload[payload.length - 1] != (byte) key) {
                throw new AssertionError("node " + key + " is corrupt");
            }
        }
    }

    static final int SLOTS = 256;
    static final int BYTES_A_STEP = 170;

    static void work(Node[] fixed, AtomicReferenceArray<Node> shared, int me, int threads, long steps) {
        long seed = me + 1;
        Node[] own = new Node[SLOTS];
        long[] keys = new long[SLOTS];
        for (long step = 0; step < steps; step++) {
            seed = seed * 6364136223846793005L + 1442695040888963407L;
            int slot = (int) (seed >>> 40) % SLOTS;
            Node node = new Node(seed >>> 20, threads);
            fixed[slot].visits[me]++;
            Node replaced = shared.getAndSet(slot, node);
            node.next = replaced;
            if (replaced != null) {
                replaced.check();
                replaced.next = null;
            }

            // Moves an old node to another slot: a store that the collector must hear of.
            int other = (int) (seed >>> 50) % SLOTS;
            if (own[other] != null && own[other].key != keys[other]) {
                throw new AssertionError("slot " + other + " holds the wrong node");
            }
            own[slot] = step % 4 == 0 ? node : own[other];
            keys[slot] = step % 4 == 0 ? node.key : keys[other];
        }
    }

    public static void main(String[] args) throws InterruptedException {
        int threads = args.length > 0 ? Integer.parseInt(args[0]) : 3;
        long steps = ((args.length > 1 ? Long.parseLong(args[1]) : 2) << 20) / BYTES_A_STEP / threads;
        Node[] fixed = new Node[SLOTS];
        for (int i = 0; i < SLOTS; i++) {
            fixed[i] = new Node(i, threads);
        }
        AtomicReferenceArray<Node> shared = new AtomicReferenceArray<>(SLOTS);
        Thread[] workers = new Thread[threads];
        for (int i = 0; i < threads; i++) {
            int me = i;
            workers[i] = new Thread(() -> work(fixed, shared, me, threads, steps));
            workers[i].start();
        }
        for (int i = 0; i < threads; i++) {
            workers[i].join();
            long visits = 0;
            for (Node node : fixed) {
                node.check();
                visits += node.visits[i];
            }
            if (visits != steps) {
                throw new AssertionError("thread " + i + " lost " + (steps - visits) + " updates");
            }
        }
        System.out.println(threads + " threads took " + steps + " steps each");
    }
}
