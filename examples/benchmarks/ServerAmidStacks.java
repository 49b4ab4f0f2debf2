import java.util.Arrays;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.locks.LockSupport;

/**
 * Server, beside many parked threads or on top of a deep stack. Neither should lengthen a pause.
 *
 * <p>Arguments: parked threads, frames, and then those of Server.
 */
public class ServerAmidStacks {
    /** Each frame holds a reference, for the collector to find. */
    static int descend(int frames, String[] args) {
        int[] held = {frames};
        if (frames == 0) {
            Server.main(args);
            return 0;
        }
        return descend(frames - 1, args) + held[0];
    }

    public static void main(String[] args) throws InterruptedException {
        CountDownLatch started = new CountDownLatch(Integer.parseInt(args[0]));
        for (long i = started.getCount(); i > 0; i--) {
            Thread thread = new Thread(() -> {
                started.countDown();
                while (true) {
                    LockSupport.park();
                }
            });
            thread.setDaemon(true);
            thread.start();
        }
        started.await();
        descend(Integer.parseInt(args[1]), Arrays.copyOfRange(args, 2, args.length));
    }
}
