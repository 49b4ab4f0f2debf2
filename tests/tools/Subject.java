import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.locks.LockSupport;
import kelpie.Requests;
import kelpie.VM;

/** A program for kelpie-bench to run. The first argument says how it behaves. */
public class Subject {
    static volatile Object sink;
    static int calls;

    public static void main(String[] args) throws Exception {
        switch (args[0]) {
            case "keep" -> {
                byte[][] kept = new byte[6 << 10][];
                for (int i = 0; i < 3 * kept.length; i++) {
                    kept[i % kept.length] = new byte[1 << 10];
                }
                System.out.println(kept.length + Files.readString(Path.of("input.txt")));
            }
            case "window" -> {
                System.gc();
                Thread.sleep(300);
                VM.beginMeasurement();
                Thread.sleep(100);
                System.gc();
                VM.endMeasurement();
                System.gc();
            }
            case "vary" -> System.out.println(System.nanoTime());
            case "throw" -> throw new IllegalStateException("on purpose");
            case "hoard" -> sink = new byte[64 << 20];
            case "hang" -> Thread.sleep(60_000);
            case "spawn" -> {
                Process child = new ProcessBuilder("sleep", "60").start();
                Files.writeString(Path.of("pids"), ProcessHandle.current().pid() + " " + child.pid() + "\n");
                child.waitFor();
            }
            case "mind the heap" -> System.out.println(Runtime.getRuntime().maxMemory() > 20 << 20);
            case "count" -> System.out.println(++calls);
            case "give up" -> System.exit(3);
            case "halt" -> Runtime.getRuntime().exit(0);
            case "exit" -> {
                System.out.println("done");
                System.exit(0);
                System.out.println("not reached");
            }
            case "close" -> {
                System.out.println("done");
                System.out.close();
            }
            case "leave a thread" -> new Thread(() -> {
                LockSupport.parkNanos(50_000_000);
                System.out.println("done");
            }).start();
            case "seem to compile" -> {
                Thread busy = new Thread(() -> {
                    while (true) {
                        Thread.onSpinWait();
                    }
                }, "C2 CompilerThread9");
                busy.setDaemon(true);
                busy.start();
                Thread.sleep(300);
            }
            case "serve" -> {
                for (int i = 0; i < 200; i++) {
                    long start = System.nanoTime();
                    sink = new byte[1 << 16];
                    if (i == 100) {
                        Thread.sleep(200);
                    }
                    Requests.served(start);
                }
            }
            default -> {}
        }
    }
}
