/**
 * Fills a share of the heap with objects of one size, and then keeps replacing them.
 *
 * <p>Arguments: the percentage, and then each size in bytes, headers included, if references take four.
 */
public class Fill {
    static final class Link {
        Object next;
    }

    /** Objects of 24 bytes and more are arrays, whose first element is the next. */
    static Object make(int size, Object next) {
        if (size == 16) {
            Link link = new Link();
            link.next = next;
            return link;
        }
        Object[] array = new Object[(size - 16) / 4];
        array[0] = next;
        return array;
    }

    static void fill(long bytes, int size) {
        Object[] chains = new Object[16];
        for (int i = 0; i < 2 * chains.length; i++) {
            int chain = i * 7 % chains.length;
            chains[chain] = null;
            for (long count = (bytes / size + chain) / chains.length; count > 0; count--) {
                chains[chain] = make(size, chains[chain]);
            }
        }
    }

    public static void main(String[] args) {
        long bytes = Runtime.getRuntime().maxMemory() / 100 * Integer.parseInt(args[0]);
        for (int i = 1; i < args.length; i++) {
            fill(bytes, Integer.parseInt(args[i]));
            System.out.println(args[i]);
        }
    }
}
