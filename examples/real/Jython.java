import org.python.core.Py;
import org.python.util.PythonInterpreter;

/**
 * Python on Jython: routes through a graph of objects, with generators, dictionaries and a heap.
 *
 * <p>Arguments: towns; routes.
 */
public class Jython {
    private static final String SCRIPT = """
            import heapq

            class Town(object):
                def __init__(self, number):
                    self.name = "town %d" % number
                    self.roads = {}

            def numbers(seed):
                while True:
                    seed = (seed * 1103515245 + 12345) % 2147483648
                    yield seed >> 8

            def distances(towns, start, most):
                best, queue = {}, [(0, start.name)]
                while queue and len(best) < most:
                    length, name = heapq.heappop(queue)
                    if name not in best:
                        best[name] = length
                        for other, road in towns[name].roads.iteritems():
                            heapq.heappush(queue, (length + road, other))
                return best

            def run(count, routes):
                random = numbers(1)
                order = [Town(number) for number in xrange(count)]
                towns = dict((town.name, town) for town in order)
                for town in order:
                    for _ in xrange(3):
                        other = order[next(random) % count]
                        town.roads[other.name] = other.roads[town.name] = 1 + next(random) % 99
                total = 0
                for _ in xrange(routes):
                    best = distances(towns, order[next(random) % count], 200)
                    assert all(best.get(other, 0) <= length + road
                               for name, length in best.iteritems() for other, road in towns[name].roads.iteritems())
                    total += sum(best.itervalues()) + len(" ".join(sorted(best)).upper().split("TOWN"))
                return total
            """;

    /** The script is compiled once, however often main is called. */
    private static PythonInterpreter python;

    public static void main(String[] args) {
        if (python == null) {
            python = new PythonInterpreter();
            python.exec(SCRIPT);
        }
        System.out.println("checksum " + python.get("run").__call__(
                Py.newInteger(Integer.parseInt(args[0])), Py.newInteger(Integer.parseInt(args[1]))));
    }
}
