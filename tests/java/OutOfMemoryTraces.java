import java.util.ArrayList;
import java.util.List;

/** An OutOfMemoryError says where it was thrown, however full the heap is. */
public class OutOfMemoryTraces {
    static List<Object> kept = new ArrayList<>();

    static void large() {
        kept.add(new long[1 << 28]);
    }

    static void small() {
        for (Object[] last = null; ; kept.set(0, last)) {
            last = new Object[] {last};
        }
    }

    static OutOfMemoryError attempt(Runnable action) {
        kept.add(null);
        try {
            action.run();
            return null;
        } catch (OutOfMemoryError e) {
            kept.clear();
            return e;
        }
    }

    public static void main(String[] args) {
        for (Runnable action : List.<Runnable>of(OutOfMemoryTraces::large, OutOfMemoryTraces::small)) {
            OutOfMemoryError error = attempt(action);
            System.out.println(error + " " + error.getStackTrace()[0]);
        }
    }
}
