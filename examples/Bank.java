import java.util.Random;
import kelpie.Atomic;
import kelpie.VM;

/**
 * Threads move money between accounts in atomic blocks, and audit the total, while collections run.
 * Under --plan=stm the blocks are transactions; under any other plan they take one lock.
 *
 * <p>Arguments: threads, transfers by each.
 */
public class Bank {
    /** An account's history, newest first. */
    record Entry(long balance, Entry earlier) {}

    static final class Account {
        Entry latest = new Entry(OPENING, null);

        void add(long amount) {
            latest = new Entry(latest.balance() + amount, new Entry(latest.balance(), null));
        }
    }

    private static final int ACCOUNTS = 16;
    private static final long OPENING = 1000;

    static void audit(Account[] accounts) {
        long[] total = new long[1];
        Atomic.run(() -> {
            for (Account account : accounts) {
                total[0] += account.latest.balance();
            }
        });
        if (total[0] != ACCOUNTS * OPENING) {
            System.err.println("the total is " + total[0]);
            System.exit(1);
        }
    }

    static void work(Account[] accounts, int me, int transfers) {
        Random random = new Random(me);
        for (int i = 0; i < transfers; i++) {
            Account from = accounts[random.nextInt(ACCOUNTS)];
            Account to = accounts[random.nextInt(ACCOUNTS)];
            long amount = random.nextInt(100);
            Atomic.run(() -> {
                from.add(-amount);
                to.add(amount);
            });
            if (i % 50 == 0) {
                audit(accounts);
            }
            if (me == 0 && i % (transfers / 4 + 1) == 0) {
                VM.startCollection();
            }
        }
    }

    public static void main(String[] args) throws InterruptedException {
        Thread[] threads = new Thread[args.length > 0 ? Integer.parseInt(args[0]) : 3];
        int transfers = args.length > 1 ? Integer.parseInt(args[1]) : 100_000;
        Account[] accounts = new Account[ACCOUNTS];
        for (int i = 0; i < ACCOUNTS; i++) {
            accounts[i] = new Account();
        }
        for (int i = 0; i < threads.length; i++) {
            int me = i;
            threads[i] = new Thread(() -> work(accounts, me, transfers));
            threads[i].start();
        }
        for (Thread thread : threads) {
            thread.join();
        }
        audit(accounts);
        System.gc();
        System.out.println("the total is right, and the first account holds " + accounts[0].latest.balance());
    }
}
