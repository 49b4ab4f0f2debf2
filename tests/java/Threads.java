import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.LongAdder;
import java.util.concurrent.locks.LockSupport;
import java.util.concurrent.locks.ReentrantLock;

/** Monitors, waiting, interrupts, java.util.concurrent, daemons and shutdown hooks. */
public class Threads {
    interface Action {
        void run() throws Exception;
    }

    static Thread start(Action action) {
        Thread thread = new Thread(() -> {
            try {
                action.run();
            } catch (Exception e) {
                System.out.println(e + ", interrupted: " + Thread.interrupted());
            }
        });
        thread.start();
        return thread;
    }

    static void inParallel(int count, Action action) throws InterruptedException {
        List<Thread> threads = new ArrayList<>();
        while (threads.size() < count) {
            threads.add(start(action));
        }
        for (Thread thread : threads) {
            thread.join();
        }
    }

    static void awaitState(Thread thread, Thread.State state) {
        while (thread.getState() != state) {
            Thread.yield();
        }
    }

    static int counter;
    static volatile boolean stop;

    static void locks() throws InterruptedException {
        Object lock = new Object();
        inParallel(4, () -> {
            for (int i = 0; i < 20_000; i++) {
                synchronized (lock) {
                    synchronized (lock) {
                        counter += i == 500 && lock.hashCode() == 0 ? 0 : 1;
                    }
                }
            }
        });
        ReentrantLock explicit = new ReentrantLock();
        inParallel(4, () -> {
            for (int i = 0; i < 10_000; i++) {
                explicit.lock();
                counter++;
                explicit.unlock();
            }
        });
        System.out.println("counter " + counter);

        int[] turn = {0};
        int[] next = {0};
        inParallel(3, () -> {
            synchronized (turn) {
                for (int mine = next[0]++; mine < 900; mine += 3) {
                    while (turn[0] != mine) {
                        turn.wait();
                    }
                    turn[0]++;
                    turn.notifyAll();
                }
            }
        });
        System.out.println("turns " + turn[0]);
    }

    static void interrupts() throws InterruptedException {
        Object lock = new Object();
        Action[] waits = {
            () -> Thread.sleep(1_000_000),
            () -> {
                synchronized (lock) {
                    lock.wait(1_000_000);
                }
            },
            () -> new CountDownLatch(1).await(1, TimeUnit.DAYS),
        };
        for (Action wait : waits) {
            Thread thread = start(wait);
            awaitState(thread, Thread.State.TIMED_WAITING);
            thread.interrupt();
            thread.join();
        }
        Thread blocked;
        synchronized (lock) {
            blocked = start(() -> {
                synchronized (lock) {
                    LockSupport.parkNanos(1000);
                }
            });
            awaitState(blocked, Thread.State.BLOCKED);
            System.out.println(blocked.getStackTrace()[0].getMethodName().startsWith("lambda"));
        }
        blocked.join();
        System.out.println(blocked.getState() + " " + blocked.isAlive());
    }

    static void executors() throws Exception {
        ExecutorService pool = Executors.newFixedThreadPool(4);
        ConcurrentHashMap<Integer, LongAdder> counts = new ConcurrentHashMap<>();
        BlockingQueue<Integer> queue = new ArrayBlockingQueue<>(4);
        List<Future<?>> consumers = new ArrayList<>();
        for (int i = 0; i < 3; i++) {
            consumers.add(pool.submit(() -> {
                for (int n = 0; n < 1000; n++) {
                    counts.computeIfAbsent(queue.take() % 5, key -> new LongAdder()).increment();
                }
                return null;
            }));
        }
        for (int n = 0; n < 3000; n++) {
            queue.put(n);
        }
        for (Future<?> consumer : consumers) {
            consumer.get();
        }
        System.out.println(counts + " " + CompletableFuture.supplyAsync(() -> 6, pool).thenApply(n -> n * 7).get());
        pool.shutdown();
        System.out.println(pool.awaitTermination(1, TimeUnit.MINUTES));
    }

    public static void main(String[] args) throws Exception {
        Runtime.getRuntime().addShutdownHook(new Thread(() -> System.out.println("hook")));
        locks();
        interrupts();
        executors();

        // Loops with no calls, more of them than there are carriers, must not hold up a collection.
        List<Thread> spinners = new ArrayList<>();
        for (int i = 0; i < 4; i++) {
            spinners.add(start(() -> {
                while (!stop) {
                    // spin
                }
            }));
        }
        System.gc();
        stop = true;
        for (Thread spinner : spinners) {
            spinner.join();
        }

        Thread failing = new Thread(() -> Integer.parseInt("x"), "failing");
        failing.setUncaughtExceptionHandler((thread, e) -> System.out.println(thread.getName() + ": " + e));
        failing.start();
        failing.join();
        Thread daemon = new Thread(LockSupport::park);
        daemon.setDaemon(true);
        daemon.start();
        Thread main = Thread.currentThread();
        start(() -> {
            main.join();
            System.out.println("after main");
        });
    }
}
