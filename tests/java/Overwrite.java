/**
 * One thread overwrites each slot just as another reads it, while a third keeps collecting. A read
 * barrier that writes to the slot must not undo that store.
 */
public class Overwrite {
    static final int SLOTS = 1000;

    static volatile int reading;
    static volatile boolean done;
    static Object seen;

    public static void main(String[] args) throws InterruptedException {
        Object[] slots = new Object[SLOTS];
        Object[] expected = new Object[SLOTS];
        for (int i = 0; i < SLOTS; i++) {
            slots[i] = expected[i] = new Object();
        }
        Thread reader = new Thread(() -> {
            for (int i = 0; !done; i = (i + 1) % SLOTS) {
                reading = i;
                seen = slots[i];
                Thread.yield();
            }
        });
        Thread collector = new Thread(() -> {
            for (int i = 0; i < 4; i++) {
                System.gc();
            }
            done = true;
        });
        reader.setDaemon(true);
        reader.start();
        collector.start();
        while (!done) {
            int i = reading;
            if (slots[(i + SLOTS - 1) % SLOTS] != expected[(i + SLOTS - 1) % SLOTS]) {
                throw new AssertionError("a read has undone a store");
            }
            slots[i] = expected[i] = new Object();
        }
        System.out.println("every store stands");
    }
}
