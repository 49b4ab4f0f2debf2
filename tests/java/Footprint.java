import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Random;

/**
 * Strains what collectors keep outside the heap, in the ways that its arguments name, and prints
 * the most memory that the process has had, in bytes. With no arguments it is an empty program.
 *
 * <p>Small objects take at most a third of the heap, so that every plan has room for them.
 */
public class Footprint {
    static final class Cell {
        Object left;
        Object right;
    }

    static final long HEAP = Runtime.getRuntime().maxMemory();
    /** An array of so many references takes half of the heap, if they are four bytes wide. */
    static final int HALF = (int) (HEAP / 8);

    static volatile Object garbage;
    static volatile boolean finished;

    /** Allocates so many hundredths of the heap. */
    static void churn(int percent) {
        for (long i = HEAP / 100 * percent / 512; i > 0; i--) garbage = new byte[496];
    }

    static Object[] oldArray(int length) {
        Object[] array = new Object[length];
        System.gc();
        return array;
    }

    static Cell[] oldCells() {
        Cell[] cells = new Cell[(int) (HEAP / 80)];
        for (int i = 0; i < cells.length; i++) cells[i] = new Cell();
        System.gc();
        return cells;
    }

    /** A young object all over an old array. */
    static void fill() {
        Object[] slots = oldArray(HALF);
        for (int round = 0; round < 2; round++) {
            Arrays.fill(slots, new Object());
            churn(80);
        }
    }

    /** The same by arraycopy, with many young objects that are each alone in their region. */
    static void copy() {
        Object[] slots = oldArray(HALF);
        Object[] row = new Object[200];
        for (int round = 0; round < 2; round++) {
            for (int i = 0; i < row.length; i++) {
                row[i] = new Object();
                for (int j = 0; j < HEAP / 10 / row.length / 512; j++) garbage = new byte[496];
            }
            for (int i = 0; i + row.length <= slots.length; i += row.length) {
                System.arraycopy(row, 0, slots, i, row.length);
            }
            churn(80);
        }
    }

    /** One slot, again and again, with no allocation to bring on a collection. */
    static void repeat() {
        Object[] slots = oldArray(1);
        Object[] values = {new Object(), new Object()};
        churn(60);
        for (int i = 0; i < 2 * HALF; i++) slots[0] = values[i % 2];
    }

    /** Each field of many small old objects. */
    static void fields() {
        Cell[] cells = oldCells();
        for (int round = 0; round < 2; round++) {
            Object young = new Object();
            for (Cell cell : cells) cell.left = cell.right = young;
            churn(80);
        }
    }

    /** Overwrites the same references many times, while a collector is marking. */
    static void overwrite() throws InterruptedException {
        Cell[] cells = oldCells();
        churn(80);
        finished = false;
        Thread collector = new Thread(() -> {
            for (int i = 0; i < 3; i++) System.gc();
            finished = true;
        });
        collector.start();
        while (!finished) {
            Cell first = cells[0];
            System.arraycopy(cells, 1, cells, 0, cells.length - 1);
            cells[cells.length - 1] = first;
        }
        collector.join();
    }

    /** A chain of arrays that leaves a depth-first trace nearly every slot still to do. It then dies. */
    static void deep() {
        Object[] head = null;
        for (long bytes = 0; bytes < HEAP / 3; bytes += 100 * 20) {
            Object[] link = new Object[100];
            for (int i = 0; i < link.length; i++) link[i] = new Object();
            link[0] = link[link.length / 2] = link[link.length - 1] = head;
            head = link;
        }
        churn(80);
        System.gc();
        garbage = head;
        churn(80);
    }

    /** A graph whose references all cross between regions, and whose nodes keep being replaced. */
    static void graph() {
        Random random = new Random(1);
        Object[][] nodes = new Object[(int) (HEAP / 3 / 130)][];
        Object[] leaves = new Object[nodes.length];
        for (int i = 0; i < 4 * nodes.length; i++) {
            leaves[random.nextInt(leaves.length)] = new Object();
            Object[] node = new Object[16];
            for (int j = 0; j < node.length; j++) node[j] = leaves[random.nextInt(leaves.length)];
            nodes[random.nextInt(nodes.length)] = node;
            garbage = new byte[200];
        }
        System.gc();
    }

    static long status(String name) throws Exception {
        for (String line : Files.readAllLines(Path.of("/proc/self/status"))) {
            if (line.startsWith(name)) return Long.parseLong(line.substring(name.length(), line.length() - 2).trim()) << 10;
        }
        throw new AssertionError(name);
    }

    public static void main(String[] args) throws Exception {
        for (String shape : args) {
            switch (shape) {
                case "fill" -> fill();
                case "copy" -> copy();
                case "repeat" -> repeat();
                case "fields" -> fields();
                case "overwrite" -> overwrite();
                case "deep" -> deep();
                case "graph" -> graph();
                default -> throw new IllegalArgumentException(shape);
            }
        }
        System.out.println(status("VmHWM:"));
    }
}
