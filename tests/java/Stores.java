/** One kind of reference store in each method, for looking at the barriers that they get. */
public class Stores {
    Object field;

    static Stores nullIntoFresh() {
        Stores fresh = new Stores();
        fresh.field = null;
        return fresh;
    }

    static Stores intoFresh(Object value) {
        Stores fresh = new Stores();
        fresh.field = value;
        return fresh;
    }

    static Stores afterACall(Object value) {
        Stores stale = new Stores();
        Thread.yield();
        stale.field = value;
        return stale;
    }

    static void nullIntoAny(Stores any) {
        any.field = null;
    }

    /** By reflection, so that none of them is inlined. */
    public static void main(String[] args) throws ReflectiveOperationException {
        for (java.lang.reflect.Method method : Stores.class.getDeclaredMethods()) {
            for (int i = 0; i < 3 && !method.getName().equals("main"); i++) {
                method.invoke(null, method.getParameterCount() == 0 ? null : new Object[] {new Stores()});
            }
        }
    }
}
