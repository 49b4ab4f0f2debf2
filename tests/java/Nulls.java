import java.util.List;
import java.util.Objects;

/** The messages of NullPointerException. */
public class Nulls {
    static Nulls shared;
    static int[][] grid = new int[2][];

    Nulls next;
    long wide;
    String[] names = new String[3];

    static Nulls none(String text, Object[] more, List<?> list, StringBuilder builder) {
        return null;
    }

    Object fail(int which, long padding, String parameter, Nulls changed) {
        int[] ints = null;
        if (which > 100) {
            changed = this;
        }
        switch (which) {
            case 0: return parameter.length();
            case 1: return changed.next;
            case 2: next.wide = 1L << 40; return null;
            case 3: return names[which - 2].indexOf("a", 1);
            case 4: return names[grid.length].isEmpty();
            case 5: return grid[1][0]++;
            case 6: return ints.length;
            case 7: return none(parameter, names, null, null).wide;
            case 8: return shared.next.names;
            case 9: throw (RuntimeException) (Object) next;
            case 10: synchronized (parameter) { return null; }
            case 11: return (which > 0 ? next : shared).hashCode();
            case 12: return ((boolean[]) null)[0];
            case 13: return Objects.requireNonNull(next);
            case 14: return new Nulls().names[0].toString();
            case 15: return (int) (Integer) (Object) parameter;
            case 16: return ints.clone();
            case 17: System.arraycopy(ints, 0, ints, 0, 0); return null;
            case 18: return java.util.Arrays.stream(names).map(String::length).toList();
            case 19: return ((StringBuilder) null).length();
            default: ((Runnable) List.of(this).get(0).next).run(); return null;
        }
    }

    public static void main(String[] args) {
        for (int which = 0; which <= 20; which++) {
            try {
                new Nulls().fail(which, 0, null, null);
            } catch (NullPointerException e) {
                System.out.println(which + ": " + e.getMessage());
            }
        }
    }
}
