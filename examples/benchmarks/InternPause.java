import java.util.ArrayList;
import java.util.List;

/**
 * Interns many strings, while one thread keeps collecting and another keeps waking. No pause should
 * grow with the table.
 *
 * <p>Argument: strings.
 */
public class InternPause {
    static volatile boolean stop;

    static void repeat(long millis, Runnable action) {
        new Thread(() -> {
            try {
                for (; !stop; Thread.sleep(millis)) {
                    action.run();
                }
            } catch (InterruptedException e) {
                throw new IllegalStateException(e);
            }
        }).start();
    }

    public static void main(String[] args) {
        int count = args.length > 0 ? Integer.parseInt(args[0]) : 1_000_000;
        repeat(1, () -> { });
        repeat(40, System::gc);
        List<String> kept = new ArrayList<>();
        for (int i = 0; i < count; i++) {
            kept.add(("key" + i).intern());
        }
        stop = true;
        System.out.println(kept.size());
    }
}
