import java.util.concurrent.atomic.AtomicLongFieldUpdater;
import kelpie.ConcurrentCollection;
import kelpie.VM;

/**
 * Several threads update shared objects, in every way that Java has, while those are being moved.
 * A write that went to an old copy would show in the totals.
 *
 * <p>Arguments: threads, rounds.
 */
public class LostUpdate {
    @ConcurrentCollection
    static final class Account {
        /** One for each thread, so plain writes do not race. */
        final Tally[] tallies;

        volatile long atomic;
        long locked;

        Account(int threads) {
            tallies = new Tally[threads];
            for (int i = 0; i < threads; i++) {
                tallies[i] = new Tally(0);
            }
        }
    }

    @ConcurrentCollection
    static final class Tally {
        long count;

        Tally(long count) {
            this.count = count;
        }
    }

    private static final int ACCOUNTS = 200;
    private static final AtomicLongFieldUpdater<Account> ATOMIC =
            AtomicLongFieldUpdater.newUpdater(Account.class, "atomic");

    static void work(Account[] accounts, int me, int rounds) {
        for (int round = 0; round < rounds; round++) {
            if (round % 20 == 0 && me == 0) {
                VM.startCollection();
            }
            for (int i = 0; i < ACCOUNTS; i++) {
                Account account = accounts[i];
                if ((round + i) % 16 == 0) {
                    account.tallies[me] = new Tally(account.tallies[me].count + 1);
                } else {
                    account.tallies[me].count++;
                }
                ATOMIC.incrementAndGet(account);
                synchronized (account) {
                    account.locked++;
                }
            }
        }
    }

    static void expect(String what, long actual, long expected) {
        if (actual != expected) {
            throw new AssertionError(what + " is " + actual + ", not " + expected);
        }
    }

    public static void main(String[] args) throws InterruptedException {
        int threads = args.length > 0 ? Integer.parseInt(args[0]) : 3;
        int rounds = args.length > 1 ? Integer.parseInt(args[1]) : 2000;
        Account[] accounts = new Account[ACCOUNTS];
        for (int i = 0; i < ACCOUNTS; i++) {
            accounts[i] = new Account(threads);
        }

        Thread[] workers = new Thread[threads];
        for (int i = 0; i < threads; i++) {
            int me = i;
            workers[i] = new Thread(() -> work(accounts, me, rounds));
            workers[i].start();
        }
        for (Thread worker : workers) {
            worker.join();
        }

        for (Account account : accounts) {
            expect("an atomic count", account.atomic, (long) threads * rounds);
            expect("a locked count", account.locked, (long) threads * rounds);
            for (Tally tally : account.tallies) {
                expect("a plain count", tally.count, rounds);
            }
        }
        System.out.println("none of " + 3L * ACCOUNTS * threads * rounds + " updates was lost");
    }
}
