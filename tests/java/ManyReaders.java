import java.io.FileDescriptor;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;

/** Threads that each wait in a system call for one byte of standard input. Argument: how many. */
public class ManyReaders {
    public static void main(String[] args) throws InterruptedException {
        FileInputStream in = new FileInputStream(FileDescriptor.in);
        AtomicInteger bytes = new AtomicInteger();
        List<Thread> readers = new ArrayList<>();
        for (int i = 0; i < Integer.parseInt(args[0]); i++) {
            readers.add(new Thread(() -> {
                try {
                    bytes.addAndGet(in.read() >= 0 ? 1 : 0);
                } catch (IOException e) {
                    throw new UncheckedIOException(e);
                }
            }));
        }
        readers.forEach(Thread::start);
        for (Thread reader : readers) {
            reader.join();
        }
        System.out.println(bytes + " bytes");
    }
}
