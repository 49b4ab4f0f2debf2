import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Random;

/**
 * Loops that can be unrolled or done in vectors, and some that only look so. Each is run over every
 * short range, on arrays that are the same or different, and past their ends.
 */
public class Loops {
    static final int SIZE = 150;

    static final class Data {
        final byte[] bytes = new byte[SIZE];
        final char[] chars = new char[SIZE];
        final short[] shorts = new short[SIZE];
        final boolean[] flags = new boolean[SIZE];
        final int[] ints = new int[SIZE];
        final long[] longs = new long[SIZE];
        final float[] floats = new float[SIZE];
        final double[] doubles = new double[SIZE];

        Data(Random random) {
            random.nextBytes(bytes);
            for (int i = 0; i < SIZE; i++) {
                longs[i] = random.nextLong();
                ints[i] = random.nextInt();
                chars[i] = (char) random.nextInt();
                shorts[i] = (short) random.nextInt();
                flags[i] = random.nextBoolean();
                floats[i] = i % 37 == 0 ? Float.NaN : (float) random.nextGaussian();
                doubles[i] = i % 41 == 0 ? -0.0 : random.nextGaussian();
            }
        }

        int hash() {
            return Arrays.deepHashCode(new Object[] {bytes, chars, shorts, flags, ints, longs, floats, doubles});
        }
    }

    interface Kernel {
        long run(Data a, Data b, int first, int end, int k);
    }

    static long scale(Data a, Data b, int first, int end, int k) {
        for (int i = first; i < end; i++) a.ints[i] = b.ints[i] * k + (a.ints[i] >>> 3 ^ a.ints[i] >> 33) - i;
        return 0;
    }

    static long shift(Data a, Data b, int first, int end, int k) {
        for (int i = first; i < end; i++) a.ints[i + k] = b.ints[i] + 1;
        return 0;
    }

    static long fromBelowZero(Data a, Data b, int first, int end, int k) {
        for (int i = first - 20; i < end - 20; i++) a.shorts[i + 20] = (short) (b.bytes[i + 20] * i);
        return 0;
    }

    static long recurrence(Data a, Data b, int first, int end, int k) {
        for (int i = first + 1; i < end; i++) a.ints[i] += a.ints[i - 1];
        return 0;
    }

    static long narrow(Data a, Data b, int first, int end, int k) {
        for (int i = first; i < end; i++) {
            a.bytes[i] = (byte) (b.chars[i] + b.shorts[i] << 1);
            a.chars[i] = (char) (a.bytes[i] ^ k);
        }
        return 0;
    }

    static long mixedWidths(Data a, Data b, int first, int end, int k) {
        for (int i = first; i < end; i++) {
            a.longs[i] += (long) b.ints[i] << 35 | b.longs[i] >>> 7;
            a.bytes[i] = (byte) b.ints[i];
            a.shorts[i] = (short) i;
        }
        return 0;
    }

    static long floating(Data a, Data b, int first, int end, int k) {
        float factor = k / 3f;
        for (int i = first; i < end; i++) a.floats[i] = Math.abs(b.floats[i] * factor - 1) / b.ints[i];
        return 0;
    }

    static long doubles(Data a, Data b, int first, int end, int k) {
        for (int i = first; i <= end - 1; i++) {
            a.doubles[i] = Math.sqrt(b.doubles[i] * b.doubles[i]) + b.floats[i] / (double) b.shorts[i];
            a.floats[i] = (float) b.doubles[i];
        }
        return 0;
    }

    static long flags(Data a, Data b, int first, int end, int k) {
        for (int i = first; i < end; i++) a.flags[i] ^= b.flags[i];
        return 0;
    }

    static long sums(Data a, Data b, int first, int end, int k) {
        int sum = k;
        int least = k << 29;
        int bits = -1;
        for (int i = first; i < end; i++) {
            sum += a.ints[i] * b.bytes[i];
            least = Math.min(least, a.ints[i]);
            bits &= b.ints[i] | a.ints[i] | a.shorts[i];
        }
        return sum + 31L * least + 961L * bits;
    }

    static long longSums(Data a, Data b, int first, int end, int k) {
        long sum = k;
        int most = Integer.MIN_VALUE;
        long bits = 5;
        for (int i = first; i < end; i++) {
            sum += a.ints[i];
            most = Math.max(b.chars[i], most);
            bits ^= b.longs[i];
        }
        return sum + 31L * most + 961 * bits;
    }

    static long runningSum(Data a, Data b, int first, int end, int k) {
        int sum = 0;
        for (int i = first; i < end; i++) a.ints[i] = sum += b.shorts[i];
        return sum;
    }

    static long inOrder(Data a, Data b, int first, int end, int k) {
        double sum = 0;
        int hash = 0;
        for (int i = first; i < end; i++) {
            sum += a.doubles[i];
            hash = Integer.rotateRight(hash, k) + (b.ints[i] << 5 | b.ints[i] >>> 27);
        }
        return Double.doubleToLongBits(sum) + hash;
    }

    static long swapping(Data a, Data b, int first, int end, int k) {
        long x = 1;
        long y = k;
        for (int i = first; i < end; i += 3) {
            long old = x;
            x = Long.rotateLeft(y, i) + a.longs[i];
            y = old;
        }
        return x * 31 + y;
    }

    static long gather(Data a, Data b, int first, int end, int k) {
        for (int i = first; i < end; i++) a.ints[i] = b.bytes[(b.ints[i] & 127) + k * 5];
        return 0;
    }

    static long atTheEnds(Data a, Data b, int first, int end, int k) {
        long sum = 0;
        for (int i = Integer.MIN_VALUE + first; i < Integer.MIN_VALUE + end; i++) sum += a.ints[i + Integer.MIN_VALUE];
        for (int i = Integer.MAX_VALUE - end; i < Integer.MAX_VALUE - first; i++) sum = sum * 3 + i;
        return sum;
    }

    public static void main(String[] args) {
        Map<String, Kernel> kernels = new LinkedHashMap<>();
        kernels.put("scale", Loops::scale);
        kernels.put("shift", Loops::shift);
        kernels.put("fromBelowZero", Loops::fromBelowZero);
        kernels.put("recurrence", Loops::recurrence);
        kernels.put("narrow", Loops::narrow);
        kernels.put("mixedWidths", Loops::mixedWidths);
        kernels.put("floating", Loops::floating);
        kernels.put("doubles", Loops::doubles);
        kernels.put("flags", Loops::flags);
        kernels.put("sums", Loops::sums);
        kernels.put("longSums", Loops::longSums);
        kernels.put("runningSum", Loops::runningSum);
        kernels.put("inOrder", Loops::inOrder);
        kernels.put("swapping", Loops::swapping);
        kernels.put("gather", Loops::gather);
        kernels.put("atTheEnds", Loops::atTheEnds);
        kernels.forEach((name, kernel) -> {
            Random random = new Random(1);
            long hash = 0;
            // Long ranges first, then short and empty ones, and last those that are out of bounds.
            for (int round = 0; round < 400; round++) {
                Data a = new Data(random);
                Data b = round % 3 == 0 ? a : new Data(random);
                int first = random.nextInt(9);
                int end = round < 200 ? 100 + round % 40 : round < 380 ? round % 45 : SIZE + round % 10 - 5;
                try {
                    hash = 31 * hash + kernel.run(a, b, first, end, random.nextInt(round < 380 ? 5 : 9));
                } catch (ArrayIndexOutOfBoundsException e) {
                    hash++;
                }
                hash = 31 * hash + a.hash();
            }
            System.out.println(name + " " + hash);
        });
    }
}
