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

    public static void main(String[] args) {
        for (int i = 0; i < 3; i++) {
            nullIntoAny(afterACall(intoFresh(nullIntoFresh())));
        }
    }
}
