import java.lang.ref.WeakReference;
import kelpie.ConcurrentCollection;
import kelpie.Immortal;
import kelpie.NonMoving;
import kelpie.VM;

/** Prints where objects of each kind go, and what a collection does to them. */
public class Placement {
    @ConcurrentCollection
    static class Busy {}

    static class BusyChild extends Busy {}

    @NonMoving
    static class Pinned extends Busy {}

    @Immortal
    static class Lasting {
        final Object held = new Object();
    }

    static class Plain {}

    public static void main(String[] args) {
        Object[] objects = {new Busy(), new BusyChild(), new Busy[1][1], new Pinned(), new Pinned[1], new Lasting(),
            new Plain(), new int[1], new Busy[100_000]};
        long[] before = new long[objects.length];
        for (int i = 0; i < objects.length; i++) {
            before[i] = VM.addressOf(objects[i]);
        }
        WeakReference<Object> pinned = new WeakReference<>(new Pinned());
        WeakReference<Object> held = new WeakReference<>(new Lasting().held);
        System.gc();

        System.out.println(VM.plan());
        for (int i = 0; i < objects.length; i++) {
            String space = VM.spaceOf(objects[i]);
            // Whether an ordinary region moves depends on how full it is.
            String moved = space.equals("ordinary") ? "" : VM.addressOf(objects[i]) != before[i] ? " moved" : " stayed";
            System.out.println(objects[i].getClass().getSimpleName() + " " + space + moved);
        }
        System.out.println("freed " + (pinned.get() == null) + ", kept " + (held.get() != null));
    }
}
