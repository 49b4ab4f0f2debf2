/** Every arithmetic instruction at its edges, with operands that are constants and that are not. */
public class Arithmetic {
    static final int[] INTS = {
        0, 1, -1, 2, -2, 3, 7, -7, 10, 31, 32, 33, 255, 256, -128, 65535, 1000003, -1000003,
        Integer.MAX_VALUE, Integer.MIN_VALUE, Integer.MIN_VALUE + 1
    };
    static final long[] LONGS = {
        0, 1, -1, 2, 63, 64, -9, 1L << 31, 1L << 32, -(1L << 32), 123456789012345L,
        Long.MAX_VALUE, Long.MIN_VALUE
    };
    static final double[] DOUBLES = {
        0.0, -0.0, 1.0, -1.0, 0.5, -2.5, 3.999, 1e10, -1e10, 1e19, -1e19, 1e300, Double.MIN_VALUE,
        2147483647.5, -2147483648.0, Double.NaN, Double.POSITIVE_INFINITY, Double.NEGATIVE_INFINITY
    };

    static long hash;

    static void mix(long... values) {
        for (long value : values) {
            hash = (hash ^ value) * 0x100000001B3L + (hash >>> 40);
        }
    }

    static void mixReal(double... values) {
        for (double value : values) {
            mix(Double.doubleToLongBits(value));
        }
    }

    static void mixTruth(boolean... values) {
        for (boolean value : values) {
            mix(value ? 1 : 0);
        }
    }

    static void report(String what) {
        System.out.println(what + " " + Long.toHexString(hash));
        hash = 0;
    }

    static void ints(int a, int b) {
        mix(a + b, a - b, a * b, a & b, a | b, a ^ b, a << b, a >> b, a >>> b, -a, ~a);
        mix((byte) a, (short) a, (char) a, Math.min(a, b), Math.max(a, b), Math.abs(a));
        mix(Integer.bitCount(a), Integer.numberOfLeadingZeros(a), Integer.numberOfTrailingZeros(a));
        mixTruth(a < b, a <= b, a == b, a != b, a > b, a >= b, 5 < a, 0 >= a);
        mix(a / 1, a / 2, a / 3, a / 7, a / 10, a / 1024, a / 641, a / -1, a / -3, a / 2147483647);
        mix(a % 1, a % 2, a % 3, a % 7, a % 10, a % 1024, a % -8, a % Integer.MIN_VALUE);
        mix(a * 8, a * -4, a * 3, a - Integer.MIN_VALUE, 100 - a, a << 33, 1 << a, a >>> -1);
        try {
            mix(a / b, a % b, 100 / b);
        } catch (ArithmeticException e) {
            mix(e.getMessage().hashCode());
        }
    }

    static void longs(long a, long b) {
        mix(a + b, a - b, a * b, a & b, a | b, a ^ b, a << b, a >> b, a >>> b, -a, (int) a);
        mix(Long.compare(a, b), Math.min(a, b), Math.max(a, b), Math.multiplyHigh(a, b));
        mix(Long.bitCount(a), Long.numberOfLeadingZeros(a), Long.numberOfTrailingZeros(a));
        mixTruth(a < b, a <= b, a == b, a > 0x123456789L, a == 0);
        mix(a / 2, a / 1024, a / 10, a / (1L << 40), a % 16, a % 1000, a + 0x100000000L, a * (1L << 35));
        mixReal(a, (float) a);
        try {
            mix(a / b, a % b);
        } catch (ArithmeticException e) {
            mix(1);
        }
    }

    static void doubles(double a, double b) {
        mixReal(a + b, a - b, a * b, a / b, a % b, -a, Math.abs(a), Math.sqrt(a), Math.min(a, b));
        mixReal(Math.floor(a), Math.rint(a), a + 1.5, 2.0 - a, (float) a);
        mix((int) a, (long) a, (char) a, Math.round(a), Double.compare(a, b));
        mixTruth(a < b, a <= b, a == b, a != b, a > b, a >= b, !(a < b), !(a >= b), a > 0, 1 <= a);
    }

    static void floats(float a, float b) {
        mixReal(a + b, a - b, a * b, a / b, a % b, -a, Math.abs(a), a * 2f, 0.1f - a);
        mix((int) a, (long) a, Float.floatToIntBits(a), Math.round(a));
        mixTruth(a < b, a <= b, a == b, a != b, a > b, a >= b, !(a <= b), a == 0f);
    }

    /** More of each than there are registers, so some are passed on the stack. */
    static double many(int a, double b, long c, float d, int e, double f, long g, float h, Object i,
            double j, int k, double l, long m, float n, String o, double p, byte q, double r, float s) {
        return a - b * c + d - e * f + g - h + i.hashCode() + j * k - l + m * n + o.length() - p + q * r - s;
    }

    public static void main(String[] args) {
        for (int a : INTS) {
            for (int b : INTS) {
                ints(a, b);
            }
        }
        report("int");
        for (long a : LONGS) {
            for (long b : LONGS) {
                longs(a, b);
            }
        }
        report("long");
        for (double a : DOUBLES) {
            for (double b : DOUBLES) {
                doubles(a, b);
                floats((float) a, (float) b);
            }
        }
        report("real");
        for (int i = 0; i < 3000; i++) {
            mixReal(many(i, 2, 3, 4, 5, 6, i * 7L, 8, i, 10, 11, 12, 13, 14, "abc", 16, (byte) i, 18, 19));
        }
        report("arguments");
        for (double a : DOUBLES) {
            mixReal(StrictMath.sin(a), StrictMath.log(a), StrictMath.atan2(a, 3), StrictMath.pow(a, 1.5));
            mixReal(Math.asin(a), Math.tanh(a), Math.cbrt(a), Math.hypot(a, 2), Math.pow(1, a), Math.pow(a, 2));
        }
        report("functions");
        System.out.printf("%.12f %.12f %.12f %.12f%n", Math.sin(1), Math.cos(2), Math.exp(3), Math.log(4));
    }
}
