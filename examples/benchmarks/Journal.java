/**
 * A large heap with a small working set: a journal that is only ever read near its end.
 *
 * <p>One entry in four is kept, so every part of the heap is partly live, and memory comes back only by
 * compaction. The oldest page of entries is dropped as each new one begins.
 *
 * <p>Arguments: entries to keep (about 130 bytes each), entries to write.
 * Standard output is the same on every correct JVM; timings go to standard error.
 */
public class Journal {
    record Entry(long number, byte[] text) {}

    private static final int PAGE = 256;

    public static void main(String[] args) {
        int kept = args.length > 0 ? Integer.parseInt(args[0]) : 250_000;
        int written = args.length > 1 ? Integer.parseInt(args[1]) : 8_000_000;

        Entry[][] pages = new Entry[kept / PAGE + 1][];
        Entry[] recent = new Entry[PAGE];
        long checksum = 0;
        long start = System.nanoTime();
        for (int i = 0; i < written; i++) {
            Entry entry = new Entry(checksum, new byte[32 + i % 97]);
            for (Entry earlier : recent) {
                checksum += earlier == null ? 1 : (earlier.number >> 7) + earlier.text.length;
            }
            recent[i % PAGE] = entry;
            if (i % 4 == 0) {
                int page = i / 4 / PAGE % pages.length;
                if (i / 4 % PAGE == 0) {
                    pages[page] = new Entry[PAGE];
                }
                pages[page][i / 4 % PAGE] = entry;
            }
        }
        System.out.println("checksum " + (checksum + pages[0][0].number));
        System.err.println("ms=" + (System.nanoTime() - start) / 1_000_000);
    }
}
