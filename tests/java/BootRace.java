import java.util.concurrent.atomic.AtomicInteger;

/** Several threads load one class at once. Put this on the boot class path, which has no lock. */
public class BootRace {
    static class Wanted {
        public int inTheWanted;
    }

    static final AtomicInteger ABSENT = new AtomicInteger(4);

    public static void main(String[] args) throws Exception {
        Thread[] threads = new Thread[ABSENT.get()];
        for (int i = 0; i < threads.length; i++) {
            threads[i] = new Thread(BootRace::load);
            threads[i].start();
        }
        for (Thread thread : threads) thread.join();
        System.out.println(Wanted.class.getFields()[0]);
    }

    static void load() {
        for (ABSENT.decrementAndGet(); ABSENT.get() != 0; ) Thread.onSpinWait();
        try {
            Class.forName("BootRace$Wanted", false, null);
        } catch (ClassNotFoundException e) {
            throw new AssertionError(e);
        }
    }
}
