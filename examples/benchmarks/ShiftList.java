import java.util.ArrayList;
import java.util.List;

/**
 * Moves the references of a long, old array along by one, again and again.
 *
 * <p>Argument: its length. Timings go to standard error.
 */
public class ShiftList {
    public static void main(String[] args) {
        int size = args.length > 0 ? Integer.parseInt(args[0]) : 50_000;
        List<Integer> list = new ArrayList<>();
        for (int i = 0; i < size; i++) {
            list.add(i);
        }
        System.gc();
        long start = System.nanoTime();
        for (long moved = 0; moved < 2_000_000_000L; moved += size) {
            list.add(list.remove(0));
        }
        System.err.println("ms=" + (System.nanoTime() - start) / 1_000_000);
        System.out.println("checksum " + list.hashCode());
    }
}
