import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.File;
import java.io.FileInputStream;
import java.io.FileWriter;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.io.Writer;
import java.nio.ByteBuffer;
import java.nio.MappedByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.charset.StandardCharsets;
import java.nio.file.FileSystem;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.FileTime;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.Stream;
import java.util.zip.Adler32;
import java.util.zip.GZIPInputStream;
import java.util.zip.GZIPOutputStream;
import java.util.zip.ZipFile;

/** Files through java.io and java.nio, compression, and child processes. */
public class FileAccess {
    static void print(Object... values) {
        System.out.println(Arrays.deepToString(values));
    }

    static void streams(File folder) throws IOException {
        File file = new File(folder, "a b.txt");
        for (boolean append : new boolean[] {false, true}) {
            try (Writer out = new FileWriter(file, StandardCharsets.UTF_8, append)) {
                out.write("line " + append + "\n");
            }
        }
        try (FileInputStream in = new FileInputStream(file)) {
            print(in.skip(5), in.read(), in.available(), new String(in.readAllBytes(), StandardCharsets.UTF_8), in.read());
        }
        try (RandomAccessFile random = new RandomAccessFile(file, "rw")) {
            random.seek(30);
            random.writeLong(-2);
            random.setLength(36);
            print(random.getFilePointer(), random.length(), file.length());
        }
        print(file.renameTo(new File(folder, "b.txt")), file.exists(), new File(folder, "sub/deep").mkdirs(),
                new File(folder, "sub/../b.txt").getCanonicalFile().getName(), folder.list().length);
        try {
            new FileInputStream(new File("/no/such/file")).close();
        } catch (IOException e) {
            print(e);
        }
    }

    static void paths(Path folder) throws IOException {
        Path file = Files.write(folder.resolve("lines"), List.of("one", "two"));
        Path copy = Files.copy(file, folder.resolve("sub/copy"), StandardCopyOption.COPY_ATTRIBUTES);
        Files.setLastModifiedTime(copy, FileTime.fromMillis(1_000_000_123L));
        Path link = Files.createSymbolicLink(folder.resolve("link"), Files.move(copy, folder.resolve("moved")));
        print(Files.readAllLines(link), Files.getLastModifiedTime(link), Files.isSameFile(link, file), link.toRealPath().getFileName());
        try (FileChannel channel = FileChannel.open(file, StandardOpenOption.READ, StandardOpenOption.WRITE)) {
            MappedByteBuffer mapped = channel.map(FileChannel.MapMode.READ_WRITE, 0, 16);
            mapped.put(1, (byte) 'N');
            mapped.force();
            ByteBuffer buffer = ByteBuffer.allocate(3);
            print(channel.read(buffer, 0), buffer.array(), channel.size(), channel.tryLock().isValid());
        }
        try {
            Files.delete(folder.resolve("sub"));
        } catch (IOException e) {
            print(e.getClass());
        }
        try (FileSystem zip = FileSystems.newFileSystem(folder.resolve("z.zip"), Map.of("create", "true"))) {
            Files.writeString(zip.getPath("entry"), "text ".repeat(1000));
        }
        try (ZipFile zip = new ZipFile(folder.resolve("z.zip").toFile())) {
            print(zip.getEntry("entry").getCrc(), zip.getInputStream(zip.getEntry("entry")).readAllBytes().length);
        }
    }

    static void compression() throws IOException {
        byte[] data = new byte[400_000];
        Random random = new Random(1);
        for (int i = 0; i < data.length; i++) {
            data[i] = (byte) random.nextInt(i % 100_000 < 50_000 ? 4 : 256);
        }
        for (int buffer : new int[] {100, 300_000}) {
            ByteArrayOutputStream packed = new ByteArrayOutputStream();
            try (GZIPOutputStream out = new GZIPOutputStream(packed, buffer)) {
                out.write(data);
            }
            byte[] back = new GZIPInputStream(new ByteArrayInputStream(packed.toByteArray()), buffer).readAllBytes();
            Adler32 sum = new Adler32();
            sum.update(back);
            print(packed.size(), Arrays.equals(data, back), sum.getValue());
        }
    }

    static void processes(File folder) throws IOException, InterruptedException {
        ProcessBuilder builder = new ProcessBuilder("sh", "-c", "read line; echo \"$line $1 $NAME\"; ls b.txt >&2; exit 3", "sh", "a b");
        builder.environment().put("NAME", "value");
        Process child = builder.directory(folder).redirectErrorStream(true).start();
        child.getOutputStream().write("input\n".getBytes(StandardCharsets.UTF_8));
        child.getOutputStream().close();
        print(new String(child.getInputStream().readAllBytes(), StandardCharsets.UTF_8), child.waitFor());
        print(new ProcessBuilder("cat").start().destroyForcibly().waitFor() % 137);
        try {
            new ProcessBuilder("/no/such/program").start();
        } catch (IOException e) {
            print(e.getClass());
        }
    }

    public static void main(String[] args) throws IOException, InterruptedException {
        Path folder = Files.createTempDirectory("files");
        try {
            streams(folder.toFile());
            paths(folder);
            processes(folder.toFile());
        } finally {
            try (Stream<Path> all = Files.walk(folder)) {
                print(all.sorted(Comparator.reverseOrder()).filter(path -> path.toFile().delete()).count());
            }
        }
        compression();
    }
}
