import java.util.ArrayList;
import java.util.List;

/**
 * Leaves a few small survivors in every line of the heap, and then needs the rest of it for larger
 * objects. Run it with -Xmx32m.
 *
 * <p>Arguments: how many megabytes of those there are, and the size of each.
 */
public class Fragments {
    static final class Cell {
        Cell next;
        long first;
        long second;
    }

    static Cell kept;

    /** The cells are old and packed together before most of them die. */
    static void scatter(int oneIn) {
        Cell all = null;
        for (int i = 0; i < 450_000; i++) {
            Cell cell = new Cell();
            cell.next = all;
            all = cell;
        }
        System.gc();
        for (int i = 0; all != null; i++) {
            Cell cell = all;
            all = cell.next;
            if (i % oneIn == 0) {
                cell.next = kept;
                kept = cell;
            }
        }
    }

    public static void main(String[] args) {
        for (int round = 0; round < 6; round++) scatter(16);
        int size = Integer.parseInt(args[1]);
        List<byte[]> larger = new ArrayList<>();
        while ((long) larger.size() * size < Long.parseLong(args[0]) << 20) larger.add(new byte[size]);
        int cells = 0;
        for (Cell cell = kept; cell != null; cell = cell.next) cells++;
        System.out.println(cells + " cells and " + larger.size() + " arrays");
    }
}
