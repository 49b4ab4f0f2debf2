import com.google.gson.Gson;
import com.google.gson.GsonBuilder;
import com.google.gson.JsonParser;
import com.google.gson.annotations.SerializedName;
import com.google.gson.reflect.TypeToken;
import java.lang.reflect.Type;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;

/**
 * Takes objects to JSON and back with Gson, which works by reflection.
 *
 * <p>Argument: rounds.
 */
public class Json {
    enum Status {
        OPEN,
        @SerializedName("done")
        CLOSED
    }

    record Line(String product, int count, double price) {}

    static final class Order {
        @SerializedName("order_id")
        final long id;

        final Status status;
        final List<Line> lines = new ArrayList<>();
        final Map<String, int[]> tags = new TreeMap<>();
        final Order parent;

        Order(Random random, int depth) {
            id = random.nextLong();
            status = Status.values()[random.nextInt(2)];
            for (int i = random.nextInt(6); i > 0; i--) {
                lines.add(new Line("caf\u00e9 \"" + random.nextInt(99) + "\"", i, random.nextInt(9999) / 8.0));
                tags.put("t" + random.nextInt(20), random.ints(i, 0, 100).toArray());
            }
            parent = depth == 0 ? null : new Order(random, depth - 1);
        }
    }

    public static void main(String[] args) {
        int rounds = args.length > 0 ? Integer.parseInt(args[0]) : 400;
        long start = System.nanoTime();
        Gson gson = new GsonBuilder().setPrettyPrinting().create();
        Type type = new TypeToken<List<Order>>() {}.getType();
        Random random = new Random(1);
        long checksum = 0;
        for (int i = 0; i < rounds; i++) {
            List<Order> orders = new ArrayList<>();
            while (orders.size() < 50) {
                orders.add(new Order(random, random.nextInt(4)));
            }
            String text = gson.toJson(orders, type);
            if (!gson.toJson(gson.fromJson(text, type), type).equals(text)) {
                throw new AssertionError("round " + i + " did not come back the same");
            }
            checksum = checksum * 31 + JsonParser.parseString(text).toString().hashCode();
        }
        System.out.println("checksum " + checksum);
        System.err.println("ms=" + (System.nanoTime() - start) / 1_000_000);
    }
}
