import java.io.IOException;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.MappedByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.zip.Adler32;
import java.util.zip.CRC32;
import java.util.zip.CRC32C;
import java.util.zip.DataFormatException;
import java.util.zip.Deflater;
import java.util.zip.Inflater;

/**
 * Touches a mapped file past its end in every way, cold and then hot. Prints the ways that did not throw InternalError.
 *
 * <p>Argument: a folder.
 */
public class Truncated extends ClassLoader {
    static final int SIZE = 8192;
    static final VarHandle INTS = MethodHandles.byteBufferViewVarHandle(int[].class, ByteOrder.nativeOrder());
    static long sink;

    interface Touch {
        void of(MappedByteBuffer map) throws DataFormatException;
    }

    static void deflate(ByteBuffer from, ByteBuffer to) {
        Deflater deflater = new Deflater(Deflater.NO_COMPRESSION);
        try {
            deflater.setInput(from);
            deflater.finish();
            deflater.deflate(to);
        } finally {
            deflater.end();
        }
    }

    static Map<String, Touch> touches() {
        Map<String, Touch> all = new LinkedHashMap<>();
        all.put("byte", map -> sink += map.get(5000));
        all.put("char", map -> sink += map.getChar(5001));
        all.put("long", map -> sink += map.getLong(5000));
        all.put("double", map -> sink += (long) map.order(ByteOrder.nativeOrder()).asDoubleBuffer().get(9));
        all.put("put", map -> map.putInt(5000, 7));
        all.put("volatile", map -> INTS.setVolatile(map, 8, 7));
        all.put("add", map -> sink += (int) INTS.getAndAdd(map, 8, 1));
        all.put("bulk get", map -> map.get(new byte[100]));
        all.put("bulk put", map -> map.put(new byte[100]));
        all.put("swapped", map -> map.order(ByteOrder.BIG_ENDIAN).asIntBuffer().get(new int[100]));
        all.put("compact", map -> map.position(SIZE - 100).compact());
        all.put("mismatch", map -> sink += map.limit(100).mismatch(ByteBuffer.allocate(100)));
        all.put("load", MappedByteBuffer::load);
        all.put("CRC32", map -> new CRC32().update(map.limit(100)));
        all.put("CRC32C", map -> new CRC32C().update(map.limit(100)));
        all.put("Adler32", map -> new Adler32().update(map.limit(100)));
        all.put("deflate from", map -> deflate(map.limit(100), ByteBuffer.allocate(200)));
        all.put("deflate to", map -> deflate(ByteBuffer.allocate(100), map));
        all.put("inflate", map -> {
            Inflater inflater = new Inflater();
            try {
                inflater.setInput(map);
                inflater.inflate(new byte[10]);
            } finally {
                inflater.end();
            }
        });
        all.put("class", map -> new Truncated().defineClass(null, map.limit(100), null));
        return all;
    }

    static boolean faults(Touch touch, MappedByteBuffer map) {
        try {
            touch.of(map.clear());
            Thread.holdsLock(map);  // The error may come as late as the next call into the VM.
        } catch (InternalError e) {
            return true;
        } catch (DataFormatException | ClassFormatError notReallyThat) {
            return false;
        }
        return false;
    }

    public static void main(String[] args) throws IOException {
        Path path = Files.createTempFile(Path.of(args[0]), "", "");
        try (FileChannel file = FileChannel.open(path, StandardOpenOption.READ, StandardOpenOption.WRITE)) {
            MappedByteBuffer map = file.map(FileChannel.MapMode.READ_WRITE, 0, SIZE);
            for (Map.Entry<String, Touch> way : touches().entrySet()) {
                for (int warming : new int[] {0, 1500}) {
                    file.write(ByteBuffer.allocate(SIZE), 0);
                    for (int i = 0; i < warming; i++) {
                        if (faults(way.getValue(), map)) {
                            System.out.println(way.getKey() + " threw with the file whole");
                        }
                    }
                    file.truncate(0);
                    if (!faults(way.getValue(), map)) {
                        System.out.println(way.getKey() + " did not throw after " + warming);
                    }
                }
            }
            file.write(ByteBuffer.wrap(new byte[] {42}), 5000);
            System.out.println("the mapping is still the file's: " + map.clear().get(5000));
        }
    }
}
