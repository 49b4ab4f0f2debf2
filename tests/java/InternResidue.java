import java.util.ArrayList;
import java.util.List;

/**
 * Checks that the heap is usable again once 400,000 interned strings have been dropped; run with
 * -Xmx96m.
 */
public class InternResidue {
    static List<Object> kept = new ArrayList<>();

    public static void main(String[] args) throws Exception {
        for (int i = 0; i < 400_000; i++) kept.add(("key" + i).intern());
        kept = new ArrayList<>();
        for (int i = 0; i < 3; i++) System.gc();
        Runtime runtime = Runtime.getRuntime();
        System.err.println("in use, MB: " + (runtime.totalMemory() - runtime.freeMemory() >> 20));
        // Large objects, for which no plan needs room to copy.
        for (int i = 0; i < 750; i++) kept.add(new byte[100_000]);
        System.out.println("holding 75 MB");
    }
}
