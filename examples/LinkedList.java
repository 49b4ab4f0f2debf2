import kelpie.ConcurrentCollection;
import kelpie.VM;

/**
 * The nodes of a list change address while the program keeps writing to them.
 *
 * <p>This is Cai's Algorithm 10, in which only the head is on the stack. The thesis's loop never
 * advances along the list, and would miss the last node if it did. Addresses go to standard error,
 * so that standard output is the same on every JVM.
 */
public class LinkedList {
    @ConcurrentCollection
    static final class Node {
        volatile int value;
        volatile Node next;
    }

    private static final int LAST = 128;
    private static final int ROUNDS = 3;

    static Node build() {
        Node head = new Node();
        Node tail = head;
        for (int i = 1; i <= LAST; i++) {
            tail.next = new Node();
            tail = tail.next;
            tail.value = i;
        }
        return head;
    }

    /** Checks that node i holds i + passes, and adds one to each. */
    static void checkAndWrite(Node head, int passes) {
        int i = 0;
        for (Node n = head; n != null; n = n.next, i++) {
            if (n.value != i + passes) {
                throw new AssertionError("node " + i + " holds " + n.value + ", not " + (i + passes));
            }
            n.value++;
        }
        if (i != LAST + 1) {
            throw new AssertionError("the list has " + i + " nodes");
        }
    }

    static long[] addresses(Node head) {
        long[] addresses = new long[LAST + 1];
        int i = 0;
        for (Node n = head; n != null; n = n.next) {
            addresses[i++] = VM.addressOf(n);
        }
        return addresses;
    }

    public static void main(String[] args) {
        Node head = build();
        System.err.println("plan " + VM.plan() + "; the nodes are in the " + VM.spaceOf(head) + " space");
        int passes = 0;
        for (int round = 1; round <= ROUNDS; round++) {
            long[] before = addresses(head);
            int passesBefore = passes;
            Thread collecting = new Thread(System::gc);
            collecting.start();
            do {
                checkAndWrite(head, passes++);
            } while (collecting.isAlive());

            long[] after = addresses(head);
            int moved = 0;
            for (int i = 0; i <= LAST; i++) {
                moved += after[i] != before[i] ? 1 : 0;
            }
            System.err.printf("round %d: head %#x -> %#x; %d of %d nodes moved during %,d writes%n",
                    round, before[0], after[0], moved, LAST + 1, (LAST + 1L) * (passes - passesBefore));
        }
        checkAndWrite(head, passes);
        System.out.println("all " + (LAST + 1) + " nodes hold the right values");
    }
}
