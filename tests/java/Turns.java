import java.util.Arrays;
import java.util.concurrent.Semaphore;

/**
 * How threads share the carriers. The argument chooses what to check: "fair", that threads which keep
 * waking each other do not starve busy ones; or "trace", that a busy thread's stack can be read.
 */
public class Turns {
    static volatile boolean stop;
    static final long[] COUNTS = new long[4];

    static Thread start(Runnable body) {
        Thread thread = new Thread(body);
        thread.start();
        return thread;
    }

    static void count(int me) {
        while (!stop) {
            COUNTS[me]++;
        }
    }

    static void rally(Semaphore mine, Semaphore theirs) {
        while (!stop) {
            mine.acquireUninterruptibly();
            theirs.release();
        }
    }

    static void fair() throws InterruptedException {
        Semaphore[] balls = new Semaphore[4];
        Arrays.setAll(balls, i -> new Semaphore(i % 2));
        for (int i = 0; i < 4; i++) {
            int me = i;
            start(() -> rally(balls[me], balls[me ^ 1]));
        }
        Thread.sleep(20);
        for (int i = 0; i < 4; i++) {
            int me = i;
            start(() -> count(me));
        }
        Thread.sleep(50);
        long[] before = COUNTS.clone();
        Thread.sleep(200);
        long[] gains = new long[4];
        Arrays.setAll(gains, i -> COUNTS[i] - before[i]);
        Arrays.sort(gains);
        System.out.println("every busy thread had its share: " + (gains[0] > 0 && gains[3] < 3 * gains[0]));
    }

    static void trace() throws InterruptedException {
        Thread busy = start(() -> count(0));
        start(() -> count(1));
        Thread asleep = start(new Semaphore(0)::acquireUninterruptibly);
        while (COUNTS[0] == 0 || asleep.getState() != Thread.State.WAITING) {
            Thread.sleep(1);
        }
        boolean right = true;
        for (int i = 0; i < 200; i++) {
            right &= busy.getStackTrace()[0].getMethodName().equals("count")
                    && asleep.getStackTrace()[0].getMethodName().equals("park");
        }
        System.out.println("every trace was right: " + right);
    }

    public static void main(String[] args) throws InterruptedException {
        if (args[0].equals("fair")) {
            fair();
        } else {
            trace();
        }
        System.exit(0);
    }
}
