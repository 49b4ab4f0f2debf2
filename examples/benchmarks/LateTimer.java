import java.util.Arrays;

/**
 * How long sleep(1) takes while many threads compute.
 *
 * <p>Argument: busy threads. Timings go to standard error.
 */
public class LateTimer {
    static volatile boolean stop;

    public static void main(String[] args) throws InterruptedException {
        int busy = args.length > 0 ? Integer.parseInt(args[0]) : 64;
        for (int i = 0; i < busy; i++) {
            new Thread(() -> {
                while (!stop) {
                    // compute
                }
            }).start();
        }
        long[] micros = new long[41];
        for (int i = 0; i < micros.length; i++) {
            long start = System.nanoTime();
            Thread.sleep(1);
            micros[i] = (System.nanoTime() - start) / 1000;
        }
        stop = true;
        Arrays.sort(micros);
        System.err.println("p50_us=" + micros[20] + " max_us=" + micros[40]);
        System.out.println("prompt: " + (micros[20] < 10_000));
    }
}
