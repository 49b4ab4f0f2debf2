import kelpie.ConcurrentCollection;
import kelpie.VM;

/**
 * An object is written while it is being moved, and no write is lost (Cai, Algorithm 9).
 *
 * <p>The thesis asserts that the value is still 42, though it has been adding to it, and loops to a
 * bound that it never defines. Here the writes go on until the collection is over.
 */
public class ConcurrentWrite {
    @ConcurrentCollection
    static final class Node {
        volatile int value;
        volatile Node next;
    }

    public static void main(String[] args) {
        Node a = new Node();
        a.value = 42;
        long before = VM.addressOf(a);

        Thread collecting = new Thread(System::gc);
        collecting.start();
        int added = 0;
        for (int i = 0; i < 100_000 || collecting.isAlive(); i++) {
            if (i % 100 == 0) {
                added += 1;
                a.value += 1;
            }
        }

        System.err.printf("a was at %#x and is at %#x, after %d writes%n", before, VM.addressOf(a), added);
        if (a.value != 42 + added) {
            throw new AssertionError((42 + added - a.value) + " of " + added + " writes were lost");
        }
        System.out.println("no write was lost");
    }
}
