import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;

/**
 * Checks that a dropped MethodHandle releases its bound receiver after it has been called 200 times;
 * run with -Xmx64m.
 */
public class BoundHandles {
    final byte[] state = new byte[200_000];

    int size() { return state.length; }

    public static void main(String[] args) throws Throwable {
        int calls = args.length > 0 ? Integer.parseInt(args[0]) : 200;
        MethodHandle size = MethodHandles.lookup()
                .findVirtual(BoundHandles.class, "size", MethodType.methodType(int.class));
        long sum = 0;
        for (int i = 0; i < 2000; i++) {
            MethodHandle bound = size.bindTo(new BoundHandles());
            for (int j = 0; j < calls; j++) sum += (int) bound.invokeExact();
        }
        System.out.println(sum);
    }
}
