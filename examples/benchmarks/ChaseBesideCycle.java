import kelpie.VM;

/**
 * Chase, with one collection started just after its tree has been built. With --hold-after, the rest
 * of the run then has one phase's barrier on.
 *
 * <p>Arguments: "young", to start it by making garbage, or "old", to ask for it; and then Chase's.
 */
public class ChaseBesideCycle {
    static volatile Object sink;

    static void startCycle(boolean young) {
        if (!young) {
            VM.startCollection();
            return;
        }
        for (long left = Runtime.getRuntime().maxMemory() / 5; left > 0; left -= 1024) {
            sink = new byte[1024];
        }
    }

    public static void main(String[] args) {
        Thread starter = new Thread(() -> {
            java.util.concurrent.locks.LockSupport.parkNanos(20_000_000);
            startCycle(args[0].equals("young"));
        });
        starter.start();
        Chase.main(java.util.Arrays.copyOfRange(args, 1, args.length));
    }
}
