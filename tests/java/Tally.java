/**
 * A thread counts in objects that it only ever loads references to, while another keeps collecting.
 * Nothing but the read barrier tells a collector that they are in use.
 */
public class Tally {
    static final class Counter {
        long count;
    }

    static volatile boolean done;

    public static void main(String[] args) throws InterruptedException {
        Counter[] counters = new Counter[2000];
        for (int i = 0; i < counters.length; i++) {
            counters[i] = new Counter();
        }
        Thread collector = new Thread(() -> {
            for (int i = 0; i < 4; i++) {
                System.gc();
            }
            done = true;
        });
        collector.start();
        long[] expected = new long[counters.length];
        for (int i = 0; !done; i = (i + 7) % counters.length) {
            Counter held = counters[i];
            for (int step = 0; step < 3000; step++) {
                held.count++;
            }
            if (counters[i] != held || held.count != (expected[i] += 3000)) {
                throw new AssertionError("counter " + i + " has lost a write");
            }
        }
        System.out.println("every count is right");
    }
}
