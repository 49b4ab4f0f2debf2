import kelpie.ConcurrentCollection;

/**
 * Threads write and relink nodes without allocating, locking or calling the runtime, so they spend
 * a collection's attempts in transactions of their own.
 *
 * <p>Arguments: threads, rounds.
 */
public class Rewire {
    @ConcurrentCollection
    static final class Node {
        Node link;
        long count;
    }

    static final int NODES = 600;

    static void work(Node[] nodes, long seed, int rounds) {
        int[] links = new int[NODES];
        int[] counts = new int[NODES];
        for (Node node : nodes) {
            node.link = nodes[0];
            node.count = 0;
        }
        for (int round = 0; round < rounds; round++) {
            for (int step = 0; step < 400; step++) {
                seed = seed * 6364136223846793005L + 1442695040888963407L;
                int from = (int) (seed >>> 40) % NODES;
                int to = (int) (seed >>> 20 & 0xFFFFF) % NODES;
                // Held on the stack for a while, and written through that reference.
                Node held = nodes[from].link;
                for (int i = 0; i < 40; i++) {
                    held.count++;
                }
                counts[links[from]] += 40;
                nodes[from].link = nodes[to];
                links[from] = to;
            }
            for (int i = 0; i < NODES; i++) {
                if (nodes[i].link != nodes[links[i]] || nodes[i].count != counts[i]) {
                    throw new AssertionError("node " + i + " has lost a write, or has a stale link");
                }
            }
        }
    }

    public static void main(String[] args) throws InterruptedException {
        Thread.setDefaultUncaughtExceptionHandler((thread, e) -> {
            e.printStackTrace();
            Runtime.getRuntime().halt(1);
        });
        Thread[] threads = new Thread[args.length > 0 ? Integer.parseInt(args[0]) : 2];
        int rounds = args.length > 1 ? Integer.parseInt(args[1]) : 40;
        for (int n = 0; n < threads.length; n++) {
            Node[] nodes = new Node[NODES];
            for (int i = 0; i < NODES; i++) {
                nodes[i] = new Node();
            }
            // Once beforehand, so that it has all been compiled.
            work(nodes, n, 10);
            long seed = n;
            threads[n] = new Thread(() -> work(nodes, seed, rounds));
        }
        for (Thread thread : threads) {
            thread.start();
        }
        for (Thread thread : threads) {
            while (thread.isAlive()) {
                System.gc();
                thread.join(1);
            }
        }
        System.out.println("every count and link is right");
    }
}
