import java.nio.file.Files;
import java.nio.file.Path;

/**
 * Checks that resident memory falls once a 300 MB spike is dead and System.gc() has run; run with
 * -Xms16m -Xmx512m.
 */
public class GiveBack {
    static byte[][] spike;

    static long residentMegabytes() throws Exception {
        return Long.parseLong(Files.readString(Path.of("/proc/self/statm")).split(" ")[1]) / 256;
    }

    public static void main(String[] args) throws Exception {
        long before = residentMegabytes();
        spike = new byte[300_000][1000];
        long peak = residentMegabytes();
        spike = null;
        for (int i = 0; i < 10; i++) {
            System.gc();
            Thread.sleep(200);
        }
        long after = residentMegabytes();
        System.err.println("resident MB: " + before + ", " + peak + ", " + after
                + "; totalMemory " + (Runtime.getRuntime().totalMemory() >> 20));
        System.out.println("gave back half: " + (after - before < (peak - before) / 2));
    }
}
