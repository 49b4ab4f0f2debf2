import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.IntBuffer;

/**
 * Puts a large array into a big-endian buffer again and again, while another thread keeps collecting.
 * No pause should grow with the array.
 *
 * <p>Argument: megabytes.
 */
public class SwapPause {
    static volatile boolean stop;

    public static void main(String[] args) {
        int bytes = (args.length > 0 ? Integer.parseInt(args[0]) : 128) << 20;
        IntBuffer buffer = ByteBuffer.allocate(bytes).order(ByteOrder.BIG_ENDIAN).asIntBuffer();
        int[] values = new int[bytes / 4];
        values[5] = 7;
        buffer.put(values);
        new Thread(() -> {
            try {
                for (; !stop; Thread.sleep(2)) {
                    System.gc();
                }
            } catch (InterruptedException e) {
                throw new IllegalStateException(e);
            }
        }).start();
        for (int i = 0; i < 10; i++) {
            buffer.clear().put(values);
        }
        stop = true;
        System.out.println(buffer.get(5));
    }
}
