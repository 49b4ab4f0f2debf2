import java.math.BigDecimal;
import java.math.BigInteger;
import java.math.MathContext;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.security.MessageDigest;
import java.text.SimpleDateFormat;
import java.time.Duration;
import java.time.ZoneId;
import java.time.ZonedDateTime;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Base64;
import java.util.BitSet;
import java.util.Collections;
import java.util.Comparator;
import java.util.Date;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.PriorityQueue;
import java.util.Random;
import java.util.Scanner;
import java.util.TimeZone;
import java.util.TreeMap;
import java.util.UUID;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** The parts of the class library that ordinary programs use. */
public class Library {
    static void print(Object value) {
        System.out.println(value);
    }

    static void collections() {
        Random random = new Random(1);
        List<Integer> numbers = new ArrayList<>();
        Map<String, Integer> counts = new HashMap<>();
        for (int i = 0; i < 20_000; i++) {
            numbers.add(random.nextInt(1000));
            counts.merge("k" + random.nextInt(40), 1, Integer::sum);
        }
        Collections.sort(numbers, Comparator.<Integer>comparingInt(n -> n % 10).thenComparing(n -> -n));
        print(numbers.hashCode() + " " + counts + " " + new TreeMap<>(counts).headMap("k2"));
        print(new PriorityQueue<>(numbers).poll() + " " + new ArrayDeque<>(numbers).peekLast());
        print(BitSet.valueOf(new long[] {0x8000_0000_0000_0005L, 2}));
        print(numbers.stream().filter(n -> n % 3 == 0)
                .collect(Collectors.groupingBy(n -> n / 250, TreeMap::new, Collectors.averagingInt(n -> n))));
        print(IntStream.range(0, 100_000).parallel().mapToLong(n -> (long) n * n).sum());
        print(Stream.iterate(1, n -> n * 3).limit(8).flatMap(n -> Stream.of(n, -n)).sorted().toList());
    }

    static void text() {
        print(String.format("%5d|%-8s|%08.3f|%x|%e|%,d|%b", 42, "left", Math.PI, -1, 1e-7, 1234567890L, null));
        print(String.format(Locale.GERMANY, "%,.2f", 1234567.891));
        Matcher matcher = Pattern.compile("(?<user>\\w+)@(\\p{Alpha}+)\\.(com|org)").matcher("ann@site.org, b_2@x.com");
        print(matcher.replaceAll(match -> match.group(2).toUpperCase() + match.start()));
        Scanner scanner = new Scanner("12 3.5 word");
        print(scanner.nextInt() + scanner.nextDouble() + scanner.next());
        print(Base64.getEncoder().encodeToString("naïve €".getBytes(StandardCharsets.UTF_8)));
        print(1.0 / 3 + " " + 1e21 + " " + 1.1f + " " + Double.parseDouble("2.5e-3") + " " + Long.toString(-255, 2));
    }

    public static void main(String[] args) throws Exception {
        collections();
        text();
        BigInteger big = BigInteger.valueOf(3).pow(3000).add(BigInteger.ONE);
        print(big.multiply(big).mod(BigInteger.TWO.pow(127).subtract(BigInteger.ONE)) + " " + big.sqrt().bitLength());
        print(BigInteger.TEN.pow(30).nextProbablePrime() + " " + new BigDecimal(2).sqrt(new MathContext(40)));
        ZonedDateTime time = ZonedDateTime.of(2021, 3, 27, 12, 0, 0, 0, ZoneId.of("Europe/Paris"));
        print(time.plus(Duration.ofDays(1)) + " " + time.getDayOfWeek());
        SimpleDateFormat format = new SimpleDateFormat("EEE d MMM yyyy", Locale.US);
        format.setTimeZone(TimeZone.getTimeZone("UTC"));
        print(format.format(new Date(1_000_000_000_000L)));
        ByteBuffer buffer = ByteBuffer.allocateDirect(32).order(ByteOrder.BIG_ENDIAN);
        buffer.asIntBuffer().put(new int[] {1, 2, 3, 4, 5, 6, 7, 8});
        print(buffer.getLong(4) + " " + UUID.nameUUIDFromBytes(new byte[3]) + " " + UUID.randomUUID().version());
        print(new BigInteger(1, MessageDigest.getInstance("SHA-256").digest(new byte[1000])).toString(16));
    }
}
