import com.sun.management.GarbageCollectionNotificationInfo;
import com.sun.management.GcInfo;
import com.sun.management.HotSpotDiagnosticMXBean;
import com.sun.management.ThreadMXBean;
import com.sun.management.UnixOperatingSystemMXBean;
import java.lang.management.ManagementFactory;
import java.lang.management.MemoryNotificationInfo;
import java.lang.management.MemoryPoolMXBean;
import java.lang.management.MemoryType;
import java.lang.management.MemoryUsage;
import java.lang.management.ThreadInfo;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.BooleanSupplier;
import javax.management.MBeanAttributeInfo;
import javax.management.MBeanServer;
import javax.management.NotificationEmitter;
import javax.management.ObjectName;
import javax.management.RuntimeMBeanException;
import javax.management.openmbean.CompositeData;

/** What harnesses and monitors read from the management beans. */
public class Beans {
    private static final int MB = 1 << 20;
    private static final ThreadMXBean THREADS = (ThreadMXBean) ManagementFactory.getThreadMXBean();
    static volatile Object kept;
    static volatile boolean done;

    static void await(BooleanSupplier condition) throws InterruptedException {
        while (!condition.getAsBoolean()) {
            Thread.sleep(1);
        }
    }

    static Thread start(String name, Runnable body) {
        Thread thread = new Thread(body, name);
        thread.setDaemon(true);
        thread.start();
        return thread;
    }

    static long used(Map<String, MemoryUsage> pools) {
        return pools.values().stream().mapToLong(MemoryUsage::getUsed).sum();
    }

    static void memory() throws InterruptedException {
        List<MemoryPoolMXBean> pools = ManagementFactory.getMemoryPoolMXBeans().stream().filter(p -> p.getType() == MemoryType.HEAP).toList();
        BlockingQueue<GarbageCollectionNotificationInfo> collections = new LinkedBlockingQueue<>();
        for (var bean : ManagementFactory.getGarbageCollectorMXBeans()) {
            ((NotificationEmitter) bean).addNotificationListener((n, context) -> {
                var info = GarbageCollectionNotificationInfo.from((CompositeData) n.getUserData());
                if (info.getGcCause().equals("System.gc()")) {
                    collections.add(info);
                }
            }, null, null);
        }
        BlockingQueue<String> alarms = new LinkedBlockingQueue<>();
        ((NotificationEmitter) ManagementFactory.getMemoryMXBean()).addNotificationListener((n, context) -> alarms.add(
                n.getType() + " " + (MemoryNotificationInfo.from((CompositeData) n.getUserData()).getUsage().getUsed() > 20 * MB)), null, null);
        pools.stream().filter(MemoryPoolMXBean::isUsageThresholdSupported).forEach(p -> p.setCollectionUsageThreshold(20 * MB));

        kept = new byte[24 * MB];
        System.out.println("pools hold it: " + (pools.stream().mapToLong(p -> p.getUsage().getUsed()).sum() > 24 * MB));
        System.gc();
        System.out.println(alarms.take());
        GcInfo first = collections.take().getGcInfo();
        kept = null;
        System.gc();
        GarbageCollectionNotificationInfo second = collections.take();
        System.out.println(second.getGcAction() + " " + (second.getGcInfo().getId() > first.getId()) + " "
                + (second.getGcInfo().getStartTime() >= first.getEndTime()));
        System.out.println("freed: " + (used(first.getMemoryUsageAfterGc()) - used(second.getGcInfo().getMemoryUsageAfterGc()) > 20 * MB));
        System.out.println("last: " + ManagementFactory.getPlatformMXBeans(com.sun.management.GarbageCollectorMXBean.class).stream()
                .anyMatch(b -> b.getName().equals(second.getGcName()) && b.getLastGcInfo().getId() >= second.getGcInfo().getId()));
        System.out.println("peak: " + (pools.stream().mapToLong(p -> p.getPeakUsage().getUsed()).sum() > 24 * MB));
        pools.forEach(MemoryPoolMXBean::resetPeakUsage);
        System.out.println("reset: " + (pools.stream().mapToLong(p -> p.getPeakUsage().getUsed()).sum() < 24 * MB));
    }

    static void accounts() throws InterruptedException {
        long mine = 0;
        for (int round = 0; round < 2; round++) {
            mine = THREADS.getCurrentThreadAllocatedBytes();
            for (int i = 0; i < 1000; i++) {
                kept = new byte[1000];
                Thread.yield();
            }
        }
        System.out.println("thousands of kilobytes: " + (THREADS.getCurrentThreadAllocatedBytes() - mine) / 100_000 / 10.0);
        Thread idle = start("idle", () -> {
            synchronized (Beans.class) {
                try {
                    Beans.class.wait();
                } catch (InterruptedException e) {
                    kept = e;
                }
            }
        });
        await(() -> idle.getState() == Thread.State.WAITING);
        long[] ids = {idle.getId(), start("busy", () -> {
            while (!done) {
                Thread.onSpinWait();
            }
        }).getId(), Integer.MAX_VALUE};
        await(() -> THREADS.getThreadCpuTime(ids[1]) > THREADS.getThreadCpuTime(ids[0]) + 20_000_000);
        done = true;
        System.out.println(THREADS.getThreadCpuTime(ids)[2] + " " + THREADS.getThreadInfo(ids)[2] + " " + (THREADS.getThreadAllocatedBytes(ids)[0] < 100_000));
        ThreadInfo info = THREADS.getThreadInfo(ids[0], 1);
        System.out.println(info.getThreadName() + " " + info.getThreadState() + " " + info.getLockInfo().getClassName() + " "
                + info.getLockOwnerName() + " " + info.getWaitedCount() + " " + info.getStackTrace().length + " " + info.isDaemon());
        idle.interrupt();
        idle.join();
        System.out.println(THREADS.getThreadCpuTime(ids[0]) + " " + (THREADS.getPeakThreadCount() > THREADS.getThreadCount()) + " "
                + (THREADS.getThreadCount() - THREADS.getDaemonThreadCount()));
    }

    /** Each of two threads takes one lock, and then wants the other's. */
    static Thread[] deadlock() throws InterruptedException {
        StringBuilder monitor = new StringBuilder();
        ReentrantLock lock = new ReentrantLock();
        CyclicBarrier both = new CyclicBarrier(2);
        Runnable meet = () -> {
            try {
                both.await();
            } catch (Exception e) {
                throw new AssertionError(e);
            }
        };
        Thread[] threads = {start("left", () -> {
            synchronized (monitor) {
                meet.run();
                lock.lock();
            }
        }), start("right <\"é\">", () -> {
            lock.lock();
            meet.run();
            synchronized (monitor) {
                kept = monitor;
            }
        })};
        await(() -> lock.hasQueuedThreads() && threads[0].getState() == Thread.State.WAITING && threads[1].getState() == Thread.State.BLOCKED);
        return threads;
    }

    static void deadlocks() throws InterruptedException {
        System.out.println(Arrays.toString(THREADS.findDeadlockedThreads()));
        deadlock();
        long[] stuck = THREADS.findDeadlockedThreads();
        Arrays.sort(stuck);
        for (ThreadInfo info : THREADS.getThreadInfo(stuck, true, true)) {
            System.out.println(info.getThreadName().length() + " " + info.getThreadState() + " " + info.getLockInfo().getClassName() + " "
                    + info.getLockOwnerName().length() + " " + Arrays.stream(info.getLockedMonitors()).map(m -> m.getClassName()).toList()
                    + Arrays.stream(info.getLockedSynchronizers()).map(s -> s.getClassName()).toList());
        }
        System.out.println(Arrays.toString(THREADS.findMonitorDeadlockedThreads()) + " " + (THREADS.dumpAllThreads(true, true).length > 3));
    }

    static void others() throws Exception {
        long loaded = ManagementFactory.getClassLoadingMXBean().getTotalLoadedClassCount();
        kept = new Object() {};
        System.out.println("classes: " + (ManagementFactory.getClassLoadingMXBean().getTotalLoadedClassCount() > loaded));
        var system = (UnixOperatingSystemMXBean) ManagementFactory.getOperatingSystemMXBean();
        System.out.println(system.getProcessCpuTime() > 0 && system.getOpenFileDescriptorCount() >= 3 && system.getCommittedVirtualMemorySize() > MB);
        var diagnostic = ManagementFactory.getPlatformMXBean(HotSpotDiagnosticMXBean.class);
        for (String name : List.of("MaxHeapSize", "ObjectAlignmentInBytes", "UseZGC", "DisableExplicitGC")) {
            System.out.println(name + "=" + diagnostic.getVMOption(name).getValue());
        }
        System.out.println("histogram: " + kelpie.VM.histogram().lines().filter(line -> line.matches(".* Beans\\$\\d.*") && !line.contains("Lambda"))
                .map(line -> line.trim().split(" +")[1]).toList());

        // As a console does.
        MBeanServer server = ManagementFactory.getPlatformMBeanServer();
        ObjectName commands = new ObjectName("com.sun.management:type=DiagnosticCommand");
        for (String operation : List.of("gcRun", "gcRunFinalization", "gcHeapInfo")) {
            System.out.println(operation + ": " + server.invoke(commands, operation, null, null).equals(""));
        }
        Object threads = server.invoke(commands, "threadPrint", new Object[] {new String[0]}, new String[] {String[].class.getName()});
        System.out.println(threads.toString().contains("\"main\""));
        for (ObjectName name : server.queryNames(new ObjectName("java.*:*"), null)) {
            for (MBeanAttributeInfo attribute : server.getMBeanInfo(name).getAttributes()) {
                try {
                    server.getAttribute(name, attribute.getName());
                } catch (RuntimeMBeanException e) {
                    if (!(e.getCause() instanceof UnsupportedOperationException)) {
                        throw e;
                    }
                }
            }
        }
    }

    public static void main(String[] args) throws Exception {
        memory();
        accounts();
        deadlocks();
        others();
    }
}
