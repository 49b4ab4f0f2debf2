import java.util.Arrays;

/**
 * The latency that the machine itself adds. Requests arrive as in Server and Carts, but each only
 * stores into a large array at random, and nothing is allocated.
 *
 * <p>Arguments: megabytes, requests, requests a second. Timings go to standard error.
 */
public class Floor {
    public static void main(String[] args) {
        long[] memory = new long[Integer.parseInt(args[0]) << 17];
        int[] micros = new int[Integer.parseInt(args[1])];
        int rate = Integer.parseInt(args[2]);
        Arrays.fill(memory, 1);
        Arrays.fill(micros, 1);

        long seed = 1;
        long start = System.nanoTime();
        for (int i = 0; i < micros.length; i++) {
            long arrival = start + i * 1_000_000_000L / rate;
            while (System.nanoTime() < arrival) {
                // wait for the request
            }
            for (int store = 0; store < 4; store++) {
                seed = seed * 6364136223846793005L + 1442695040888963407L;
                memory[(int) ((seed >>> 33) % memory.length)]++;
            }
            micros[i] = (int) ((System.nanoTime() - arrival) / 1000);
        }

        Arrays.sort(micros);
        System.out.println("sum " + Arrays.stream(memory).sum());
        System.err.println("p50_us=" + micros[micros.length / 2]
                + " p99_us=" + micros[(int) (micros.length * 0.99)]
                + " p999_us=" + micros[(int) (micros.length * 0.999)]);
    }
}
