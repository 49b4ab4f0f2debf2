/**
 * A thread writes once to each of many objects, while another keeps collecting. So a write that a
 * copy misses is seldom mended by a later one.
 */
public class Scatter {
    static final class Cell {
        Object mark;
    }

    static volatile boolean done;

    public static void main(String[] args) throws InterruptedException {
        Cell[] cells = new Cell[6000];
        Object[] marks = {null, new Object(), new Object()};
        int[] expected = new int[cells.length];
        for (int i = 0; i < cells.length; i++) {
            cells[i] = new Cell();
        }
        Thread collector = new Thread(() -> {
            for (int i = 0; i < 16; i++) {
                System.gc();
            }
            done = true;
        });
        collector.setDaemon(true);
        collector.start();
        // Downwards, so as to meet a collector that copies upwards.
        for (int i = 0; !done; i = (i + cells.length - 1) % cells.length) {
            if (cells[i].mark != marks[expected[i]]) {
                throw new AssertionError("cell " + i + " has lost a write");
            }
            expected[i] = expected[i] % 2 + 1;
            cells[i].mark = marks[expected[i]];
        }
        System.out.println("every cell is right");
    }
}
