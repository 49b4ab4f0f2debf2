import java.lang.reflect.Array;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.zip.CRC32;
import java.util.zip.Deflater;
import java.util.zip.Inflater;

/** Each thing that the VM does for a program in time that grows with some size, at a large size. */
public class Bulk {
    static final int SIZE = 6 << 20;

    interface Action {
        Object run() throws Exception;
    }

    static void show(String name, Action action) throws Exception {
        System.out.println(name + ": " + action.run());
    }

    static Object deep(int depth, Action action) throws Exception {
        return depth == 0 ? action.run() : deep(depth - 1, action);
    }

    static Object swaps() {
        int[] values = new int[SIZE / 4];
        Arrays.setAll(values, i -> i);
        ByteBuffer bytes = ByteBuffer.allocate(SIZE + 64).order(ByteOrder.BIG_ENDIAN);
        bytes.asIntBuffer().put(values);
        // The two overlap, first one way and then the other.
        bytes.slice(8, SIZE).order(ByteOrder.LITTLE_ENDIAN).asIntBuffer().put(bytes.slice(0, SIZE).asIntBuffer());
        bytes.slice(4, SIZE).asIntBuffer().put(bytes.slice(8, SIZE).order(ByteOrder.LITTLE_ENDIAN).asIntBuffer());
        return Arrays.hashCode(bytes.array());
    }

    static Object memory() throws ReflectiveOperationException {
        // By reflection, since javac warns of the class.
        Class<?> type = Class.forName("sun.misc.Unsafe");
        java.lang.reflect.Field field = type.getDeclaredField("theUnsafe");
        field.setAccessible(true);
        Object unsafe = field.get(null);
        Object address = type.getMethod("allocateMemory", long.class).invoke(unsafe, SIZE);
        address = type.getMethod("reallocateMemory", long.class, long.class).invoke(unsafe, address, 2 * SIZE);
        type.getMethod("freeMemory", long.class).invoke(unsafe, address);
        return ByteBuffer.allocateDirect(SIZE).put(ByteBuffer.allocateDirect(SIZE)).position();
    }

    static Object zip() throws Exception {
        byte[] plain = new byte[SIZE];
        byte[] packed = new byte[SIZE];
        Deflater deflater = new Deflater();
        deflater.setDictionary(plain);
        deflater.setInput(plain);
        deflater.finish();
        Inflater inflater = new Inflater();
        inflater.setInput(packed, 0, deflater.deflate(packed));
        inflater.inflate(plain);
        inflater.setDictionary(plain);
        CRC32 sum = new CRC32();
        sum.update(plain, 0, inflater.inflate(plain));
        return sum.getValue();
    }

    static Object files() throws Exception {
        Path path = Files.createTempFile("bulk", null);
        try (var out = new java.io.FileOutputStream(path.toFile());
                var in = new java.io.FileInputStream(path.toFile());
                FileChannel channel = FileChannel.open(path, StandardOpenOption.READ)) {
            out.write(new byte[SIZE]);
            return in.readNBytes(new byte[SIZE], 0, SIZE) + channel.read(ByteBuffer.allocate(SIZE));
        } finally {
            Files.delete(path);
        }
    }

    static Object interning() {
        List<String> kept = new ArrayList<>();
        for (int i = 0; i < 150_000; i++) {
            kept.add(("key" + i).intern());
        }
        String huge = "\u20ac".repeat(SIZE / 2);
        return huge.intern() == new String(huge).intern() && kept.get(7) == "key7";
    }

    static Object stacks() throws Exception {
        Object frames = deep(100_000, () -> StackWalker.getInstance().walk(all -> all.limit(3).count()));
        try {
            return deep(100_000, () -> {
                throw new IllegalStateException();
            });
        } catch (IllegalStateException e) {
            return frames + " " + e.getStackTrace().length;
        }
    }

    public static void main(String[] args) throws Exception {
        Object[] objects = new Object[SIZE / 8];
        Arrays.fill(objects, "");
        show("copies", () -> Arrays.copyOf(objects.clone(), objects.length, String[].class).length
                + Arrays.copyOf(new long[SIZE / 8].clone(), SIZE / 8).length);
        show("arrays of arrays", () -> Array.getLength(Array.newInstance(int.class, 300, 300, 2)));
        show("swaps", Bulk::swaps);
        show("memory", Bulk::memory);
        show("zip", Bulk::zip);
        show("files", Bulk::files);
        show("interning", Bulk::interning);
        Thread deep = new Thread(null, () -> {
            try {
                show("stacks", Bulk::stacks);
            } catch (Exception e) {
                throw new IllegalStateException(e);
            }
        }, "deep", 64 << 20);
        deep.start();
    }
}
