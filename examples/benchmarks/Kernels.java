import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.util.Random;
import java.util.zip.Adler32;
import java.util.zip.CRC32;
import java.util.zip.CRC32C;
import java.util.zip.Checksum;
import javax.crypto.Cipher;
import javax.crypto.spec.GCMParameterSpec;
import javax.crypto.spec.SecretKeySpec;

/**
 * Work on a page of data, of the kinds that a processor has special instructions for.
 *
 * <p>Arguments: crc32, crc32c, adler32, SHA-1, SHA-256, aes-gcm or vectors; and rounds. Timings go to standard error.
 */
public class Kernels {
    static final byte[] PAGE = new byte[16 << 10];

    interface Kernel {
        long run(int round) throws GeneralSecurityException;
    }

    static Kernel of(Checksum sum) {
        return round -> {
            sum.update(PAGE);
            return sum.getValue();
        };
    }

    static Kernel of(MessageDigest digest) {
        return round -> digest.digest(PAGE)[round % 16];
    }

    static Kernel of(Cipher cipher) {
        SecretKeySpec key = new SecretKeySpec(PAGE, 0, 16, "AES");
        byte[] secret = new byte[PAGE.length + 16];
        return round -> {
            cipher.init(Cipher.ENCRYPT_MODE, key, new GCMParameterSpec(128, PAGE, round % 1000, 12));
            return secret[cipher.doFinal(PAGE, 0, PAGE.length, secret) - 1];
        };
    }

    static Kernel of(int[] a, int[] b) {
        return round -> {
            for (int i = 0; i < a.length; i++) {
                a[i] += b[i] * round;
            }
            int sum = 0;
            for (int i = 0; i < a.length; i++) {
                sum += a[i] ^ b[i];
            }
            return sum;
        };
    }

    public static void main(String[] args) throws GeneralSecurityException {
        Random random = new Random(1);
        random.nextBytes(PAGE);
        Kernel kernel = switch (args[0]) {
            case "crc32" -> of(new CRC32());
            case "crc32c" -> of(new CRC32C());
            case "adler32" -> of(new Adler32());
            case "aes-gcm" -> of(Cipher.getInstance("AES/GCM/NoPadding"));
            case "vectors" -> of(new int[PAGE.length / 4], random.ints(PAGE.length / 4).toArray());
            default -> of(MessageDigest.getInstance(args[0]));
        };
        int rounds = args.length > 1 ? Integer.parseInt(args[1]) : 50_000;
        long checksum = 0;
        long start = 0;
        // The first run is to warm up.
        for (int run = 0; run < 2; run++) {
            start = System.nanoTime();
            for (int round = 0; round < rounds; round++) {
                checksum = 31 * checksum + kernel.run(run * rounds + round);
            }
        }
        System.err.println("ms=" + (System.nanoTime() - start) / 1_000_000);
        System.out.println("checksum " + checksum);
    }
}
