import com.google.gson.JsonArray;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Random;
import kelpie.Requests;

/**
 * A cache of Gson's trees, which are edited, and dropped when least recently used. So old objects
 * keep dying, a few here and a few there.
 *
 * <p>Arguments: how many trees it holds, and how many requests it serves.
 */
public class JsonCache {
    static String document(int key) {
        Random random = new Random(key);
        StringBuilder text = new StringBuilder("{\"id\":" + key + ",\"body\":\"");
        text.append("x".repeat(random.nextInt(20) == 0 ? random.nextInt(8000) : random.nextInt(100)));
        text.append("\",\"items\":[");
        for (int i = random.nextInt(12); i >= 0; i--) {
            text.append("{\"name\":\"item ").append(random.nextInt(1000)).append("\",\"count\":").append(i);
            text.append(",\"tags\":[\"a\",\"b\"]}").append(i > 0 ? "," : "]}");
        }
        return text.toString();
    }

    public static void main(String[] args) {
        int capacity = args.length > 0 ? Integer.parseInt(args[0]) : 4000;
        int requests = args.length > 1 ? Integer.parseInt(args[1]) : 100_000;
        long start = System.nanoTime();
        Map<Integer, JsonObject> cache = new LinkedHashMap<>(16, 0.75f, true);
        Random random = new Random(1);
        long checksum = 0;
        for (int i = 0; i < requests; i++) {
            long began = System.nanoTime();
            int id = random.nextInt(2 * capacity);
            JsonObject tree = cache.computeIfAbsent(id, key -> JsonParser.parseString(document(key)).getAsJsonObject());
            Team.check(tree.get("id").getAsInt() == id, "the tree that the cache gave");
            JsonArray items = tree.getAsJsonArray("items");
            items.get(random.nextInt(items.size())).getAsJsonObject().addProperty("seen", "request " + i);
            if (i % 8 == 0) {
                checksum = checksum * 31 + tree.toString().hashCode();
            }
            if (cache.size() > capacity) {
                cache.remove(cache.keySet().iterator().next());
            }
            Requests.served(began);
        }
        System.out.println("checksum " + checksum);
        System.err.println("ms=" + (System.nanoTime() - start) / 1_000_000);
    }
}
