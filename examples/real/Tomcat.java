import com.google.gson.Gson;
import jakarta.servlet.http.HttpServlet;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.logging.Level;
import java.util.logging.Logger;
import java.util.stream.Collectors;
import org.apache.catalina.connector.Connector;
import org.apache.catalina.startup.ExpandWar;

/**
 * A shop on embedded Tomcat, over loopback. A request prices one of many long-lived carts and gets
 * it as JSON, and one in sixteen replaces its cart.
 *
 * <p>Arguments: carts (about 1 KB each), requests, requests a second (0: unpaced). If the
 * property load.java names a java command, the {@link Load} runs on that, so that the collector under
 * test cannot delay it.
 */
public class Tomcat {
    static final int ITEMS = 10;

    record Item(String name, int count, long cents) {}

    static final class Shop extends HttpServlet {
        private static final long serialVersionUID = 1;
        private final transient Map<Integer, List<Item>> carts = new ConcurrentHashMap<>();
        private final transient Gson gson = new Gson();

        void fill(int id) {
            List<Item> items = new ArrayList<>();
            for (int i = 0; i < ITEMS; i++) {
                items.add(new Item("item " + (id * 31 + i * 977) % 100_000, 1 + (id + i) % 5, 99 + id % 1000 * i));
            }
            carts.put(id, items);
        }

        @Override
        protected void doGet(HttpServletRequest request, HttpServletResponse response) throws IOException {
            int number = Integer.parseInt(request.getParameter("n"));
            int id = (int) (number * 7919L % carts.size());
            if (number % 16 == 0) {
                fill(id);
            }
            Map<String, Object> lines = carts.get(id).stream().collect(Collectors.toMap(Item::name,
                    item -> new TreeMap<>(Map.of("count", item.count(), "total", String.format("%d.%02d",
                            item.count() * item.cents() / 100, item.count() * item.cents() % 100))),
                    (first, second) -> first, TreeMap::new));
            byte[] body = gson.toJson(lines).getBytes();
            response.setContentType("application/json");
            response.setContentLength(body.length);
            response.getOutputStream().write(body);
        }
    }

    public static void main(String[] args) throws Exception {
        Logger.getLogger("").setLevel(Level.SEVERE);
        Shop shop = new Shop();
        for (int id = 0; id < Integer.parseInt(args[0]); id++) {
            shop.fill(id);
        }
        Path home = Files.createTempDirectory("tomcat");
        var tomcat = new org.apache.catalina.startup.Tomcat();
        tomcat.setBaseDir(home.toString());
        tomcat.setPort(0);
        Connector connector = tomcat.getConnector();
        connector.setProperty("address", "127.0.0.1");
        connector.setProperty("maxKeepAliveRequests", "-1");
        tomcat.addContext("", null);
        tomcat.addServlet("", "shop", shop).addMapping("/cart");
        tomcat.start();
        try {
            String[] load = {String.valueOf(connector.getLocalPort()), args[1], args[2]};
            String java = System.getProperty("load.java");
            if (java != null) {
                List<String> command = new ArrayList<>(List.of(java, "-XX:+UseSerialGC", "-Xmn512m", "-XX:-UsePerfData",
                        "-cp", System.getProperty("java.class.path"), "Load"));
                command.addAll(List.of(load));
                if (new ProcessBuilder(command).inheritIO().start().waitFor() != 0) {
                    throw new IOException("the load failed");
                }
            } else {
                Load.main(load);
            }
        } finally {
            tomcat.stop();
            tomcat.destroy();
            ExpandWar.delete(home.toFile());
        }
    }
}
