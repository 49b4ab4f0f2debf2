/** Threads take a lock that they hold, to any depth, while others wait for it, hash it and wait on it. */
public class Reentry {
    static int inside;
    static long count;

    static void enter(Object lock, int depth, int round) throws InterruptedException {
        synchronized (lock) {
            if (depth > 0) {
                enter(lock, depth - 1, round);
            } else if (round % 500 == 0) {
                lock.wait(1);
            }
            if (++inside != 1 || !Thread.holdsLock(lock)) throw new AssertionError("the lock is not held");
            count++;
            inside--;
        }
    }

    static void work(Object lock, boolean hashes) {
        try {
            for (int round = 0; round < 4000; round++) {
                // The header counts up to 255.
                enter(lock, round % 50 == 0 ? 250 + round % 350 / 25 : round % 4, round);
                if (Thread.holdsLock(lock)) throw new AssertionError("the lock is still held");
                if (hashes && round == 2000) lock.hashCode();
            }
        } catch (InterruptedException e) {
            throw new AssertionError(e);
        }
    }

    public static void main(String[] args) throws InterruptedException {
        for (boolean hashes : new boolean[] {false, true}) {
            Object lock = new Object();
            Thread other = new Thread(() -> work(lock, hashes));
            other.start();
            work(lock, hashes);
            other.join();
            int hash = lock.hashCode();
            enter(lock, 3, 0);
            System.out.println(count + " " + (hash == lock.hashCode()));
        }
    }
}
