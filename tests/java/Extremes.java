import java.lang.ref.SoftReference;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicInteger;

/** Heaps of awkward shapes, and full ones. Argument: which. */
public class Extremes {
    static final class Node {
        final Node next;
        final int value;

        Node(Node next, int value) {
            this.next = next;
            this.value = value;
        }
    }

    static long sum(Node list) {
        long sum = 0;
        for (; list != null; list = list.next) {
            sum += list.value;
        }
        return sum;
    }

    static void longList() {
        Node list = null;
        for (int i = 0; i < 10_000_000; i++) {
            list = new Node(list, i);
        }
        System.gc();
        System.out.println(sum(list));
    }

    /** With a target, every element also refers to that one object. */
    static void wideArray(int length, Node target) {
        Node[] array = new Node[length];
        for (int i = 0; i < length; i++) {
            array[i] = new Node(target, i);
        }
        System.gc();
        long total = 0;
        for (Node node : array) {
            total += node.next == target ? sum(node) : -1;
        }
        System.out.println(total);
    }

    static void manyThreads() throws InterruptedException {
        CountDownLatch started = new CountDownLatch(10_000);
        CountDownLatch release = new CountDownLatch(1);
        AtomicInteger total = new AtomicInteger();
        List<Thread> threads = new ArrayList<>();
        for (int i = 0; i < 10_000; i++) {
            int value = i;
            threads.add(new Thread(() -> {
                Node mine = new Node(null, value);
                started.countDown();
                try {
                    release.await();
                } catch (InterruptedException e) {
                    return;
                }
                total.addAndGet(mine.value);
            }));
            threads.get(i).start();
        }
        started.await();
        System.gc();
        release.countDown();
        for (Thread thread : threads) {
            thread.join();
        }
        System.out.println(total);
    }

    /** Returns whether the list was whole when memory ran out. */
    static boolean fill(int garbage) {
        Node list = null;
        long count = 0;
        try {
            for (; ; count++) {
                list = new Node(list, new int[garbage].length + 1 - garbage);
            }
        } catch (OutOfMemoryError e) {
            return sum(list) == count;
        }
    }

    static void fullHeap() throws InterruptedException {
        SoftReference<byte[]> soft = new SoftReference<>(new byte[1 << 20]);
        System.out.println(fill(0) + " " + fill(6) + " " + soft.get());
        for (int length : new int[] {1 << 28, Integer.MAX_VALUE}) {
            try {
                System.out.println(new long[length].length);
            } catch (OutOfMemoryError e) {
                System.out.println(e.getMessage());
            }
        }

        // Everything is loaded and started first, so that only fill() meets the full heap.
        boolean[] whole = new boolean[8];
        Thread[] threads = new Thread[whole.length];
        Object gate = new Object();
        synchronized (gate) {
            for (int i = 0; i < threads.length; i++) {
                int me = i;
                threads[i] = new Thread(() -> {
                    synchronized (gate) {
                        whole[me] = true;
                    }
                    whole[me] = fill(me);
                });
                threads[i].start();
            }
        }
        for (Thread thread : threads) {
            thread.join();
        }
        System.out.println(java.util.Arrays.toString(whole));
    }

    /** One node in a hundred stays, with two referrers, so that no region is ever without one. */
    static void sharedSurvivors() {
        Node[] kept = new Node[2 * 20_000];
        for (int i = 0; i < 100 * 20_000; i++) {
            kept[i / 100 * 2] = kept[i / 100 * 2 + 1] = new Node(null, i);
        }
        System.out.println(kept[0].value + kept[kept.length - 1].value);
    }

    public static void main(String[] args) throws InterruptedException {
        switch (args[0]) {
            case "list" -> longList();
            case "array" -> wideArray(5_000_000, null);
            case "popular" -> wideArray(1_000_000, new Node(null, 1));
            case "shared" -> sharedSurvivors();
            case "threads" -> manyThreads();
            default -> fullHeap();
        }
    }
}
