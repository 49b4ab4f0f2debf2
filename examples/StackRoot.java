import kelpie.ConcurrentCollection;
import kelpie.VM;

/**
 * An object that only the stack refers to is moved, and the stack is updated (Cai, Algorithm 8).
 *
 * <p>The thesis waits for the collector in an empty loop of guessed length, and never gives the
 * node a successor although it prints that address. Addresses go to standard error, so that
 * standard output is the same on every JVM.
 */
public class StackRoot {
    @ConcurrentCollection
    static final class Node {
        volatile int value;
        volatile Node next;
    }

    public static void main(String[] args) {
        Node a = new Node();
        a.value = 42;
        a.next = new Node();
        a.next.value = 43;

        long before = VM.addressOf(a);
        System.gc();
        long after = VM.addressOf(a);
        System.err.printf("a was at %#x and is at %#x%n", before, after);

        if (a.value != 42 || a.next.value != 43) {
            throw new AssertionError("the values are " + a.value + " and " + a.next.value);
        }
        System.out.println("a.value is " + a.value + ", a.next.value is " + a.next.value);
    }
}
