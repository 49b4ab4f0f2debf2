import java.nio.ByteBuffer;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.List;
import java.util.Random;

/** The methods of strings and arrays that have vector code, at every length up to several vectors. */
public class Texts {
    static final Random RANDOM = new Random(1);
    static final List<Charset> CHARSETS =
            List.of(StandardCharsets.UTF_8, StandardCharsets.ISO_8859_1, StandardCharsets.US_ASCII);
    static long sum;

    static void mix(long value) {
        sum = sum * 31 + value;
    }

    /** Mostly a and b, so that near misses are common, with `odd` at one place. */
    static String text(int length, char odd) {
        char[] chars = new char[length];
        for (int i = 0; i < length; i++) {
            chars[i] = RANDOM.nextInt(8) == 0 ? 'b' : 'a';
        }
        if (length != 0) {
            chars[RANDOM.nextInt(length)] = odd;
        }
        return new String(chars);
    }

    static void check(int length, char odd) {
        String text = text(length, odd);
        int from = RANDOM.nextInt(length + 3) - 1;
        String changed = text.replace(odd, (char) (odd - 1));
        String part = text.substring(length / 2, Math.min(length, length / 2 + 1 + RANDOM.nextInt(20)));
        mix(text.hashCode() + text.indexOf(odd) + text.indexOf(odd, from) + text.indexOf('z') + text.indexOf(-1));
        mix(text.indexOf(part) + 7 * text.indexOf(part, from) + text.indexOf(part + "z"));
        mix(text.compareTo(changed) + 3 * changed.compareTo(text) + text.compareTo(text.substring(0, length / 2)));
        mix((text.equals(changed) ? 1 : 0) + (text.equals(new String(text.toCharArray())) ? 2 : 0));
        mix((text + '\u20ac').hashCode() + (text + '\u20ac').substring(0, length).hashCode());
        String other = text(RANDOM.nextInt(4), 'c');
        for (String old : List.of(part, "a", "b", "ab", "z", "", text)) {
            String replaced = text.replace(old, other);
            mix(replaced.hashCode() + (replaced == text ? 1 : 0) + (replaced.equals(new String(replaced.toCharArray())) ? 2 : 0));
        }
        mix(text.replace(part, "\u0100").hashCode() + text.replace(new StringBuilder(part), other).hashCode());
        mix((text.replace('z', 'y') == text ? 1 : 0) + (text.replace('a', 'a') == text ? 2 : 0) + text.replace('a', odd).hashCode());
        for (int shift : new int[] {-17, -3, 1, 16}) {
            byte[] moved = text.getBytes(StandardCharsets.UTF_8);
            int count = moved.length - Math.abs(shift);
            if (count >= 0) {
                System.arraycopy(moved, Math.max(0, -shift), moved, Math.max(0, shift), count);
            }
            mix(Arrays.hashCode(moved));
        }
        for (Charset charset : CHARSETS) {
            mix(Arrays.hashCode(text.getBytes(charset)) + new String(text.getBytes(charset), charset).hashCode());
            mix(charset.encode(text).hashCode());
        }
        mix(Arrays.mismatch(text.toCharArray(), changed.toCharArray()));
        byte[] bytes = text.getBytes(StandardCharsets.ISO_8859_1);
        mix(ByteBuffer.wrap(bytes).mismatch(ByteBuffer.wrap(changed.getBytes(StandardCharsets.ISO_8859_1))));
    }

    public static void main(String[] args) {
        for (int round = 0; round < 4; round++) {
            for (char odd : "q\u007f\u0080\u00ff\u0100\uffff".toCharArray()) {
                for (int length = 0; length < 140; length++) {
                    check(length, odd);
                }
            }
            System.out.println(sum);
        }
        // Longer than may be done between two yieldpoints.
        for (char odd : "q\u00ff\u0100".toCharArray()) {
            check(65_536, odd);
            check(150_000, odd);
        }
        System.out.println(sum);
    }
}
