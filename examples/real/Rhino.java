import java.util.HashMap;
import java.util.Map;
import org.mozilla.javascript.Context;
import org.mozilla.javascript.Function;
import org.mozilla.javascript.Script;
import org.mozilla.javascript.Scriptable;

/**
 * JavaScript on Rhino, which either compiles it to classes at run time or interprets it.
 *
 * <p>Arguments: "compiled" or "interpreted"; rounds.
 */
public class Rhino {
    private static final String SCRIPT = """
            function Tree(depth) {
              this.left = depth ? new Tree(depth - 1) : null;
              this.right = depth ? new Tree(depth - 1) : null;
            }
            Tree.prototype.size = function () {
              return this.left ? 1 + this.left.size() + this.right.size() : 1;
            };
            function words(seed, count) {
              var out = [];
              for (var i = 0; i < count; i++) {
                seed = (seed * 1103 + 12345) % 65521;
                out.push(seed.toString(36));
              }
              return out;
            }
            function round(n) {
              var counts = {};
              words(n, 1500).join(' ').replace(/\\b(\\w)\\w*/g, function (word, first) {
                counts[first] = (counts[first] || 0) + word.length;
              });
              var copy = JSON.parse(JSON.stringify(counts));
              var top = Object.keys(copy).sort(function (a, b) {
                return copy[b] - copy[a] || (a < b ? -1 : 1);
              });
              var list = new java.util.ArrayList();
              top.slice(0, 3).forEach(function (key) { list.add(key + '=' + copy[key]); });
              try { undefined.field; } catch (e) { list.add(e.name); }
              return new Tree(10).size() + ' ' + list;
            }
            """;

    /** Compiled once however often main is called, as a server would. */
    private static final Map<Integer, Script> SCRIPTS = new HashMap<>();

    public static void main(String[] args) {
        int rounds = args.length > 1 ? Integer.parseInt(args[1]) : 400;
        long start = System.nanoTime();
        try (Context context = Context.enter()) {
            context.setOptimizationLevel(args.length > 0 && args[0].equals("interpreted") ? -1 : 9);
            Scriptable scope = context.initStandardObjects();
            SCRIPTS.computeIfAbsent(context.getOptimizationLevel(),
                    level -> context.compileString(SCRIPT, "script.js", 1, null)).exec(context, scope);
            Object round = scope.get("round", scope);
            long checksum = 0;
            String last = "";
            for (int i = 0; i < rounds; i++) {
                last = Context.toString(((Function) round).call(context, scope, scope, new Object[] {i}));
                checksum = checksum * 31 + last.hashCode();
            }
            System.out.println(last + " " + checksum);
        }
        System.err.println("ms=" + (System.nanoTime() - start) / 1_000_000);
    }
}
