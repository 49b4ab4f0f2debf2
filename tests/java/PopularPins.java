import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/**
 * Checks that a heap 62% full can be compacted when its scattered small survivors each have 8,500
 * referrers; run with -Xmx64m.
 */
public class PopularPins {
    static Object scratch;

    public static void main(String[] args) {
        int width = args.length > 0 ? Integer.parseInt(args[0]) : 8500;
        List<Object[]> rows = new ArrayList<>();
        for (int i = 0; i < 600; i++) {
            Object[] row = new Object[width];
            Arrays.fill(row, "default " + i);
            rows.add(row);
            for (int j = 0; j < 64; j++) scratch = new byte[1000];
        }
        System.out.println("rows " + rows.size());
    }
}
