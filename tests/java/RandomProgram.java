import java.util.List;
import java.util.Random;

/** The source of a class whose {@code static long run()} always ends, with the same result on every JVM. */
abstract class RandomProgram {
    final Random random;

    RandomProgram(long seed) {
        random = new Random(seed * 0x9E3779B97F4A7C15L);
    }

    abstract String source(String name);

    String pick(String... choices) {
        return pick(List.of(choices));
    }

    <T> T pick(List<T> choices) {
        return choices.get(random.nextInt(choices.size()));
    }
}
