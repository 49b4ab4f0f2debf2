import java.util.Arrays;
import kelpie.VM;

/** Copies many references to one object into an array, while a collection is about to move it. */
public class PopularStores {
    public static void main(String[] args) throws InterruptedException {
        Object popular = new Object();
        Object[] from = new Object[200_000];
        Object[] to = new Object[from.length];
        VM.startCollection();
        Thread.sleep(500);
        Arrays.fill(from, popular);
        System.arraycopy(from, 0, to, 0, from.length);
        System.out.println(Arrays.stream(to).filter(element -> element == popular).count());
    }
}
