import java.nio.file.Files;
import java.nio.file.Path;

/** Keeps the same amount live for a long time, and says whether its heap's size settles. */
public class Steady {
    static final Object[] KEPT = new Object[8000];

    static long pageFaults() throws Exception {
        String line = Files.readString(Path.of("/proc/self/stat"));
        return Long.parseLong(line.substring(line.lastIndexOf(')')).split(" ")[8]);
    }

    static void work(int rounds) {
        for (int round = 0; round < rounds; round++) {
            for (int i = 0; i < 60_000; i++) {
                KEPT[i % KEPT.length] = new byte[1000];
            }
            System.gc();
        }
    }

    public static void main(String[] args) throws Exception {
        work(15);
        long before = pageFaults();
        work(15);
        long pages = 15L * 60_000 * 1000 / 4096;
        System.out.println("faults on under 5% of the pages: " + (pageFaults() - before < pages / 20));
    }
}
