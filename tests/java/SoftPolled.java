import java.lang.ref.SoftReference;
import java.util.ArrayList;
import java.util.List;

/**
 * Checks that soft references are cleared before OutOfMemoryError even while another thread keeps
 * reading them; run with -Xmx64m.
 */
public class SoftPolled {
    static volatile boolean stop;
    static volatile long hits;

    public static void main(String[] args) throws Exception {
        List<SoftReference<byte[]>> cache = new ArrayList<>();
        for (int i = 0; i < 400; i++) cache.add(new SoftReference<>(new byte[100_000]));
        Thread reader = new Thread(() -> {
            while (!stop) {
                for (int i = 0; i < cache.size(); i++) if (cache.get(i).get() != null) hits++;
            }
        });
        reader.start();
        while (hits < 100_000) Thread.sleep(1);
        List<byte[]> needed = new ArrayList<>();
        try {
            for (int i = 0; i < 350; i++) needed.add(new byte[100_000]);
            System.out.println("allocated 35 MB");
        } catch (OutOfMemoryError e) {
            int got = needed.size(), left = 0;
            needed = null;
            for (int i = 0; i < cache.size(); i++) if (!cache.get(i).refersTo(null)) left++;
            System.out.println("OutOfMemoryError after " + got + " blocks; soft references still set: " + left);
        }
        stop = true;
    }
}
