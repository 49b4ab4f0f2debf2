import com.sun.management.OperatingSystemMXBean;
import java.io.File;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.lang.management.ManagementFactory;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Semaphore;

/**
 * What a process inherits, and what it passes on to its children.
 *
 * <p>Arguments: a folder, and the parts to run.
 */
public class Inherits {
    static Path folder;

    static String run(ProcessBuilder builder) throws InterruptedException {
        try {
            Process child = builder.redirectErrorStream(true).start();
            return new String(child.getInputStream().readAllBytes()).replace(folder.toString(), "") + child.waitFor();
        } catch (IOException e) {
            return e.getCause().getMessage();
        }
    }

    static String shell(String script) throws InterruptedException {
        return run(new ProcessBuilder("/bin/sh", "-c", script));
    }

    static void children() throws Exception {
        System.out.println(shell("exit 7") + " " + shell("kill -KILL $$"));
        System.out.println(shell("ulimit -n; umask; cd /proc/$$/fd; echo *"));
        String status = run(new ProcessBuilder("grep", "^Sig[BI]", "/proc/self/status"));
        for (String line : status.lines().limit(2).toList()) {
            // HotSpot passes SIGQUIT on blocked, by mistake; and the C library has signals of its own.
            System.out.println(line.substring(0, 7) + Long.toHexString(Long.parseUnsignedLong(line.substring(8), 16) & 0x7FFF_FFFBL));
        }
    }

    /** The PATH must begin with "bin", which is relative to the child's folder. */
    static void scripts() throws Exception {
        Path script = Files.createDirectories(folder.resolve("bin")).resolve("no-first-line");
        Files.writeString(script, "echo \"$0 [$1] [$2] $A\"; exit 3\n").toFile().setExecutable(true);
        for (String name : List.of(script.toString(), "bin/no-first-line", "no-first-line", "missing", "./bin", "")) {
            ProcessBuilder builder = new ProcessBuilder(name, "", "a b").directory(folder.toFile());
            builder.environment().clear();
            builder.environment().put("A", "set");
            System.out.println(run(builder));
        }
        System.out.println(run(new ProcessBuilder("true").directory(new File("/no/such/folder"))));
    }

    static void fileSize() throws IOException {
        Path file = folder.resolve("big");
        try (OutputStream out = new FileOutputStream(file.toFile())) {
            out.write(new byte[1 << 20]);
        } catch (IOException e) {
            System.out.println(e);
        }
        try (FileChannel channel = FileChannel.open(file, StandardOpenOption.WRITE)) {
            System.out.println(channel.write(ByteBuffer.allocate(1 << 20), 10));
            channel.write(ByteBuffer.allocate(1), 1 << 20);
        } catch (IOException e) {
            System.out.println(e);
        }
    }

    /** By reflection, as javac warns of these classes. */
    static void handlers() throws Exception {
        Class<?> signal = Class.forName("sun.misc.Signal");
        Class<?> handler = Class.forName("sun.misc.SignalHandler");
        Method handle = signal.getMethod("handle", signal, handler);
        Semaphore handled = new Semaphore(0);
        Object mine = Proxy.newProxyInstance(null, new Class<?>[] {handler}, (proxy, method, arguments) -> {
            handled.release();
            return null;
        });
        for (String name : "HUP INT TERM QUIT SEGV KILL PIPE XFSZ CLD IO USR1".split(" ")) {
            try {
                Object which = signal.getConstructor(String.class).newInstance(name);
                Object before = handle.invoke(null, which, mine);
                System.out.println(name + (before == handler.getField("SIG_DFL").get(null) ? " default"
                        : before == handler.getField("SIG_IGN").get(null) ? " ignored" : " handled"));
                if (name.equals("USR1")) {
                    for (int i = 0; i < 20; i++) {
                        signal.getMethod("raise", signal).invoke(null, which);
                    }
                    handled.acquire(20);
                }
                handle.invoke(null, which, before);
            } catch (InvocationTargetException e) {
                System.out.println(e.getCause());
            }
        }
    }

    /** If the signal is not seen, the program goes on after `seconds`. */
    static void signal(String name, int seconds) throws Exception {
        Runtime.getRuntime().addShutdownHook(new Thread(() -> System.out.println("hook ran")));
        shell("kill -" + name + " " + ProcessHandle.current().pid());
        Thread.sleep(1000L * seconds);
        System.out.println("still running");
    }

    static void fill() {
        List<byte[]> kept = new ArrayList<>();
        for (int i = 0; i < 100_000; i++) {
            kept.add(new byte[i % 1000 == 0 ? 500_000 : 2000]);
            if (kept.size() == 10_000) {
                kept.clear();
            }
        }
        System.out.println("filled");
    }

    static void machine() {
        var system = (OperatingSystemMXBean) ManagementFactory.getOperatingSystemMXBean();
        System.out.println(system.getTotalMemorySize() + " " + system.getFreeMemorySize() + " "
                + system.getTotalSwapSpaceSize() + " " + Runtime.getRuntime().availableProcessors());
        System.out.println(system.getCpuLoad() <= 1 && system.getProcessCpuLoad() <= 1);
    }

    public static void main(String[] args) throws Exception {
        folder = Path.of(args[0]);
        for (String part : List.of(args).subList(1, args.length)) {
            String[] words = part.split(":");
            switch (words[0]) {
                case "children" -> children();
                case "scripts" -> scripts();
                case "fileSize" -> fileSize();
                case "handlers" -> handlers();
                case "signal" -> signal(words[1], Integer.parseInt(words[2]));
                case "fill" -> fill();
                case "machine" -> machine();
                default -> throw new IllegalArgumentException(part);
            }
        }
    }
}
