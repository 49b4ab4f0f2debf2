import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import kelpie.Requests;

/**
 * A store of sessions, as objects that Jackson binds to JSON. A request sends one, or patches it through
 * a tree and stores a new one in its place.
 *
 * <p>Arguments: threads; sessions for each; requests for each.
 */
public class Jackson {
    public record Visit(String page, long time, double score) {}

    public record Session(int id, int version, String user, List<Visit> visits, Map<String, String> settings) {}

    private static final ObjectMapper MAPPER = new ObjectMapper();

    static Session session(int id, Random random) {
        Session session = new Session(id, 0, "user" + random.nextInt(), new ArrayList<>(), new TreeMap<>());
        for (int i = random.nextInt(12); i >= 0; i--) {
            session.visits.add(new Visit("/page/" + random.nextInt(5000), random.nextLong(), random.nextInt(800) / 8.0));
            session.settings.put("key" + random.nextInt(6), "value " + random.nextInt(100));
        }
        return session;
    }

    public static void main(String[] args) {
        System.out.println("checksum " + Team.run(Integer.parseInt(args[0]), member -> {
            Random random = new Random(member);
            Session[] sessions = new Session[Integer.parseInt(args[1])];
            for (int id = 0; id < sessions.length; id++) {
                sessions[id] = session(id, random);
            }
            long checksum = 0;
            for (int i = Integer.parseInt(args[2]); i > 0; i--) {
                long start = System.nanoTime();
                Session old = sessions[random.nextInt(sessions.length)];
                byte[] json = MAPPER.writeValueAsBytes(old);
                if (i % 2 == 0) {
                    ObjectNode tree = (ObjectNode) MAPPER.readTree(json);
                    Session patched = MAPPER.treeToValue(tree.put("version", old.version + 1), Session.class);
                    Team.check(patched.version == old.version + 1 && patched.visits.equals(old.visits)
                            && patched.settings.equals(old.settings), "a session that has been to JSON and back");
                    sessions[old.id] = patched;
                }
                checksum = checksum * 31 + json.length;
                Requests.served(start);
            }
            return checksum;
        }));
    }
}
