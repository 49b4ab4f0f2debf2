import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.IntToLongFunction;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/**
 * The compiler, on code that leans on the class library. It runs twice, and times the second run.
 *
 * <p>Arguments: queues, lists, strings or streams; and rounds. Timings go to standard error.
 */
public class Idioms {
    record Order(int id, String customer, long cents) {}

    static final String[] LINES = IntStream.range(0, 64)
            .mapToObj(i -> "GET /catalogue/items/" + i * 7919 + "?colour=green&size=" + i + " HTTP/1.1")
            .toArray(String[]::new);
    static final List<Order> ORDERS = IntStream.range(0, 500)
            .mapToObj(i -> new Order(i, "customer " + i * 31 % 23, i * 977L % 5000)).toList();

    static long queues(int round) {
        ConcurrentLinkedQueue<Integer> queue = new ConcurrentLinkedQueue<>();
        AtomicReference<Integer> largest = new AtomicReference<>(0);
        for (int i = 0; i < 1000; i++) {
            queue.offer((i * 37 + round) % 1000);
        }
        long sum = 0;
        for (Integer next = queue.poll(); next != null; next = queue.poll()) {
            Integer seen = largest.get();
            largest.compareAndSet(seen, next > seen ? next : seen);
            sum += seen;
        }
        return sum;
    }

    static long lists(int round) {
        long sum = 0;
        for (int size = 0; size < 200; size++) {
            List<Integer> numbers = new ArrayList<>();
            for (int i = 0; i < size % 16; i++) {
                numbers.add(round + i * size);
            }
            StringBuilder text = new StringBuilder();
            for (int number : numbers) {
                sum += number;
                if (number % 4 == 0) {
                    text.append(number).append(',');
                }
            }
            sum += text.toString().length();
        }
        return sum;
    }

    static long strings(int round) {
        long sum = 0;
        for (int i = 0; i < 200; i++) {
            String line = LINES[(round + i) % LINES.length];
            String path = line.substring(line.indexOf(' ') + 1, line.indexOf(" HTTP"));
            String renamed = path.replace("colour", "color").replace('/', '.');
            sum += renamed.hashCode() + renamed.getBytes(StandardCharsets.UTF_8).length;
            sum += new String(line.toCharArray()).equals(LINES[i % LINES.length]) ? 1 : 0;
        }
        return sum;
    }

    static long streams(int round) {
        Map<String, Long> spent = ORDERS.stream().filter(order -> (order.id + round) % 3 != 0)
                .collect(Collectors.groupingBy(Order::customer, Collectors.summingLong(Order::cents)));
        List<Integer> large = ORDERS.stream().filter(order -> order.cents > 2500).map(Order::id)
                .collect(Collectors.toList());
        String best = spent.entrySet().stream().sorted(Map.Entry.comparingByValue(Comparator.reverseOrder()))
                .limit(3).map(Map.Entry::getKey).collect(Collectors.joining(", "));
        return best.hashCode() + large.stream().mapToLong(id -> id).sum();
    }

    public static void main(String[] args) {
        IntToLongFunction idiom = switch (args[0]) {
            case "queues" -> Idioms::queues;
            case "lists" -> Idioms::lists;
            case "strings" -> Idioms::strings;
            case "streams" -> Idioms::streams;
            default -> throw new IllegalArgumentException("name queues, lists, strings or streams");
        };
        int rounds = args.length > 1 ? Integer.parseInt(args[1]) : 100_000;
        long checksum = 0;
        long start = 0;
        for (int run = 0; run < 2; run++) {
            start = System.nanoTime();
            for (int round = 0; round < rounds; round++) {
                checksum = checksum * 31 + idiom.applyAsLong(round);
            }
        }
        System.out.println("checksum " + checksum);
        System.err.println("ms=" + (System.nanoTime() - start) / 1_000_000);
    }
}
