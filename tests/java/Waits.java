import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.RandomAccessFile;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.Callable;
import java.util.concurrent.CountDownLatch;
import java.util.function.IntFunction;
import java.util.stream.IntStream;

/**
 * Threads that wait in system calls: many at once, and what ends a wait.
 *
 * <p>Arguments: a folder, how many threads, and the parts to run.
 */
public class Waits {
    static Path folder;
    static int count;

    /** Threads that have all begun their jobs, and have had time to block in them. */
    static class Crowd {
        final List<Thread> threads = new ArrayList<>();
        final Map<String, Integer> results = new TreeMap<>();

        Crowd(int size, IntFunction<Callable<Object>> jobs) throws InterruptedException {
            CountDownLatch begun = new CountDownLatch(size);
            for (int i = 0; i < size; i++) {
                Callable<Object> job = jobs.apply(i);
                threads.add(new Thread(() -> {
                    Object result;
                    try {
                        begun.countDown();
                        result = job.call();
                    } catch (Exception e) {
                        result = e;
                    }
                    synchronized (results) {
                        results.merge(String.valueOf(result), 1, Integer::sum);
                    }
                }));
                threads.get(i).start();
            }
            begun.await();
            Thread.sleep(200);
        }

        Crowd(Callable<Object> job) throws InterruptedException {
            this(1, i -> job);
        }

        void show(String what) throws InterruptedException {
            for (Thread thread : threads) {
                thread.join();
            }
            System.out.println(what + ": " + results);
        }

        void showStillWaiting(String what) throws InterruptedException {
            threads.get(0).join(100);
            System.out.println(what + " still waits: " + threads.get(0).isAlive());
        }
    }

    static Path newFifo() throws Exception {
        Path fifo = Files.createTempDirectory(folder, "").resolve("fifo");
        new ProcessBuilder("mkfifo", fifo.toString()).start().waitFor();
        return fifo;
    }

    /** Opening both ends at once does not wait. */
    static FileChannel bothEnds(Path file) throws IOException {
        return FileChannel.open(file, StandardOpenOption.READ, StandardOpenOption.WRITE);
    }

    /** Another process, which has the file's first byte locked, or all of it, until its input ends. */
    static Process holder(Path file, String part) throws IOException {
        Process holder = new ProcessBuilder(System.getProperty("java.home") + "/bin/java", "-Xmx32m", "-XX:-UsePerfData",
                "-cp", System.getProperty("java.class.path"), "Waits", file.toString(), "0", part).start();
        holder.getInputStream().read();
        return holder;
    }

    static void hold(boolean all) throws IOException {
        try (FileChannel channel = bothEnds(folder)) {
            channel.lock(0, all ? Long.MAX_VALUE : 1, false);
            System.out.println();
            if (System.in.read() >= 0) {
                channel.lock(1, 1, false);
            }
        }
    }

    static void children() throws Exception {
        List<Process> children = new ArrayList<>();
        while (children.size() < count) {
            children.add(new ProcessBuilder("cat").redirectError(ProcessBuilder.Redirect.DISCARD).start());
        }
        Crowd readers = new Crowd(count, i -> () -> children.get(i).getInputStream().readAllBytes().length);
        Crowd waiters = new Crowd(count, i -> () -> i % 2 == 0 ? children.get(i).waitFor() : children.get(i).onExit().get().exitValue());
        for (Process child : children) {
            try (OutputStream input = child.getOutputStream()) {
                input.write('x');
            }
        }
        readers.show("echoed");
        waiters.show("statuses");
    }

    static void fifos(Path fifo) throws Exception {
        Crowd readers = new Crowd(count, i -> () -> {
            try (InputStream in = i % 2 == 0 ? new FileInputStream(fifo.toFile()) : Files.newInputStream(fifo)) {
                return in.read();
            }
        });
        try (RandomAccessFile other = new RandomAccessFile(fifo.toFile(), "rw")) {
            Thread.sleep(200);
            other.write(new byte[count]);
            readers.show("opened and read");

            byte[] message = new byte[70_000];  // More than a pipe holds.
            Crowd writers = new Crowd(count, i -> () -> {
                try (FileOutputStream out = new FileOutputStream(fifo.toFile())) {
                    if (i % 2 == 0) {
                        return out.getChannel().write(ByteBuffer.wrap(message));
                    }
                    out.write(message);
                    return message.length;
                }
            });
            for (int i = 0; i < count; i++) {
                other.readFully(new byte[message.length]);
            }
            writers.show("written");
        }
    }

    static void locks() throws Exception {
        Path file = Files.createTempFile(folder, "", "");
        Process holder = holder(file, "holdAll");
        try (FileChannel channel = bothEnds(file)) {
            Crowd lockers = new Crowd(count, i -> () -> channel.lock(i, 1, i % 2 == 0).isValid());
            lockers.showStillWaiting("lock");
            holder.getOutputStream().close();
            lockers.show("locked");
        }
    }

    /** Closing blocks until the peer has taken everything, and nothing tells the VM so beforehand. */
    static void lingering() throws Exception {
        try (ServerSocket server = new ServerSocket()) {
            server.setReceiveBufferSize(1024);
            server.bind(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0));
            List<Socket> senders = new ArrayList<>();
            List<Socket> peers = new ArrayList<>();
            while (senders.size() < count) {
                Socket sender = new Socket(server.getInetAddress(), server.getLocalPort());
                senders.add(sender);
                peers.add(server.accept());
                sender.setSendBufferSize(100_000);
                sender.setSoLinger(true, 10_000);
                sender.getOutputStream().write(new byte[10_000]);
            }
            Crowd closers = new Crowd(count, i -> () -> {
                senders.get(i).close();
                return "closed";
            });
            Thread.sleep(500);
            closers.showStillWaiting("close");
            for (Socket peer : peers) {
                peer.setReceiveBufferSize(100_000);
                peer.getInputStream().readAllBytes();
                peer.close();
            }
            closers.show("lingered");
        }
    }

    interface Use {
        Object of(FileChannel channel) throws IOException;
    }

    /** An interrupt that comes before the wait has the same effect, but a close must come during it. */
    static void end(String what, Path file, Use use) throws Exception {
        for (boolean closes : new boolean[] {false, true}) {
            FileChannel channel = bothEnds(file);
            Crowd user = new Crowd(() -> use.of(channel));
            Thread thread = user.threads.get(0);
            while (!List.of(thread.getStackTrace()).toString().matches("\\[[^,]*FileDispatcherImpl.*")) {
                Thread.sleep(10);
            }
            if (closes) {
                channel.close();
            } else {
                thread.interrupt();
            }
            user.show(what + (closes ? ", closed" : ", interrupted"));
        }
    }

    static void endings() throws Exception {
        Path fifo = newFifo();
        end("read", fifo, channel -> channel.read(ByteBuffer.allocate(1)));
        end("scatter", fifo, channel -> channel.read(new ByteBuffer[] {ByteBuffer.allocate(1), ByteBuffer.allocate(1)}));
        try (FileChannel full = bothEnds(fifo)) {
            full.write(ByteBuffer.allocate(16 * 4096));
            end("write", fifo, channel -> channel.write(ByteBuffer.allocate(100_000)));
        }

        // Nothing ends the opening of a FIFO, or a stream's read.
        FileInputStream[] stream = new FileInputStream[1];
        Crowd opener = new Crowd(() -> (stream[0] = new FileInputStream(fifo.toFile())).available());
        opener.threads.get(0).interrupt();
        opener.showStillWaiting("open");
        try (FileOutputStream out = new FileOutputStream(fifo.toFile())) {
            opener.show("open");
            Crowd reader = new Crowd(() -> stream[0].read());
            reader.threads.get(0).interrupt();
            reader.showStillWaiting("read");
            Thread.sleep(500);
            stream[0].close();
            reader.showStillWaiting("read of a closed stream");
            out.write(7);
            reader.show("read");
        }

        Process child = new ProcessBuilder("cat").start();
        Crowd waiter = new Crowd(child::waitFor);
        waiter.threads.get(0).interrupt();
        waiter.show("waitFor");
        Crowd reader = new Crowd(() -> child.getInputStream().read());
        child.toHandle().destroy();
        reader.show("read of a destroyed child");
        System.out.println(child.waitFor());

        Process parent = new ProcessBuilder("sh", "-c", "sleep 600 & echo $!; wait").start();
        ProcessHandle grandchild = ProcessHandle.of(Long.parseLong(parent.inputReader().readLine())).get();
        Crowd watcher = new Crowd(() -> grandchild.onExit().get().isAlive());
        grandchild.destroy();
        watcher.show("another's child is alive");
    }

    static void lockEndings() throws Exception {
        Path file = Files.createTempFile(folder, "", "");
        Process holder = holder(file, "holdFirst");
        end("lock", file, FileChannel::lock);
        // Each process now waits for the other's byte, and the kernel refuses whichever asks last.
        try (FileChannel channel = bothEnds(file)) {
            FileLock second = channel.lock(1, 1, false);
            holder.getOutputStream().write(0);
            holder.getOutputStream().flush();
            boolean refused = false;
            try {
                channel.lock(0, 1, false);
            } catch (IOException deadlock) {
                refused = true;
            }
            second.release();
            System.out.println("one was refused: " + (refused != (holder.waitFor() != 0)));
        }
    }

    public static void main(String[] args) throws Exception {
        folder = Path.of(args[0]);
        count = Integer.parseInt(args[1]);
        for (String part : List.of(args).subList(2, args.length)) {
            String[] words = part.split(":", 2);
            switch (words[0]) {
                case "holdAll" -> hold(true);
                case "holdFirst" -> hold(false);
                case "children" -> children();
                case "fifos" -> fifos(words.length > 1 ? Path.of(words[1]) : newFifo());
                case "print" -> IntStream.range(0, count).forEach(i -> System.out.println("x".repeat(20_000)));
                case "locks" -> locks();
                case "lingering" -> lingering();
                case "endings" -> endings();
                case "lockEndings" -> lockEndings();
                default -> throw new IllegalArgumentException(part);
            }
        }
    }
}
