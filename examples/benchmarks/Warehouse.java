import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.LongAdder;

/**
 * Several threads take orders against one shared catalogue. Each order lives for a few thousand more,
 * so it dies neither young nor old.
 *
 * <p>Arguments: threads, orders by each. Timings go to standard error.
 */
public class Warehouse {
    record Stock(String product, long sold) {}

    record Line(Stock stock, int count, Line next) {}

    private static final int PRODUCTS = 50_000;
    private static final int OPEN_ORDERS = 20_000;
    private static final Map<Integer, Stock> CATALOGUE = new ConcurrentHashMap<>();
    private static final LongAdder SHIPPED = new LongAdder();

    static void work(int me, int orders) {
        SplittableRandom random = new SplittableRandom(me);
        Deque<Line> open = new ArrayDeque<>();
        for (int i = 0; i < orders; i++) {
            Line order = null;
            for (int lines = 1 + random.nextInt(5); lines > 0; lines--) {
                int count = 1 + random.nextInt(9);
                Stock stock = CATALOGUE.compute(random.nextInt(PRODUCTS), (key, old) ->
                        old == null ? new Stock("product " + key, count) : new Stock(old.product(), old.sold() + count));
                order = new Line(stock, count, order);
            }
            open.add(order);
            while (open.size() > (i == orders - 1 ? 0 : OPEN_ORDERS)) {
                StringBuilder note = new StringBuilder();
                for (Line line = open.remove(); line != null; line = line.next()) {
                    note.append(line.count()).append(" of ").append(line.stock().product()).append('\n');
                }
                SHIPPED.add(note.toString().hashCode());
            }
        }
    }

    public static void main(String[] args) throws InterruptedException {
        Thread[] threads = new Thread[args.length > 0 ? Integer.parseInt(args[0]) : 4];
        int orders = args.length > 1 ? Integer.parseInt(args[1]) : 500_000;
        long start = System.nanoTime();
        for (int i = 0; i < threads.length; i++) {
            int me = i;
            threads[i] = new Thread(() -> work(me, orders));
            threads[i].start();
        }
        for (Thread thread : threads) {
            thread.join();
        }
        long sold = 0;
        for (Stock stock : CATALOGUE.values()) {
            sold += stock.sold();
        }
        System.out.println("sold " + sold + ", checksum " + SHIPPED.sum());
        System.err.println("ms=" + (System.nanoTime() - start) / 1_000_000);
    }
}
