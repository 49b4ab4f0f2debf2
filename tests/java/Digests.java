import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.zip.Adler32;
import java.util.zip.CRC32;
import java.util.zip.CRC32C;
import java.util.zip.Checksum;
import javax.crypto.Cipher;
import javax.crypto.spec.GCMParameterSpec;
import javax.crypto.spec.IvParameterSpec;
import javax.crypto.spec.SecretKeySpec;

/** Checksums, digests and ciphers, of every short length and at odd places. */
public class Digests {
    static final byte[] DATA = new byte[100_000];

    static long sums(Checksum sum, byte[] data) {
        ByteBuffer direct = ByteBuffer.allocateDirect(data.length).put(data);
        long hash = 0;
        for (int length = 0; length < 300; length++) {
            sum.update(data, length % 17, length);
            sum.update(length);
            sum.update(direct.slice(length % 13, length));
            hash = 31 * hash + sum.getValue();
        }
        sum.update(data);
        sum.update(direct.position(3));
        return 31 * hash + sum.getValue();
    }

    static int digests(MessageDigest digest) {
        int hash = 0;
        for (int length = 0; length < 300; length++) {
            digest.update(DATA, length % 17, length);
            hash = 31 * hash + Arrays.hashCode(digest.digest());
        }
        return 31 * hash + Arrays.hashCode(digest.digest(DATA));
    }

    static int ciphers(String mode, int keyBytes) throws GeneralSecurityException {
        Cipher cipher = Cipher.getInstance("AES/" + mode);
        int hash = 0;
        for (int length = 0; length < 400; length += 7) {
            SecretKeySpec key = new SecretKeySpec(DATA, length, keyBytes, "AES");
            // A counter that soon carries, into its upper half or out of it.
            byte[] first = new byte[16];
            Arrays.fill(first, length % 2 * 8, 16, (byte) -1);
            first[15] -= (byte) (length % 11);
            var parameters = mode.startsWith("GCM") ? new GCMParameterSpec(128, first, 4, 12)
                    : mode.startsWith("ECB") ? null : new IvParameterSpec(first);
            cipher.init(Cipher.ENCRYPT_MODE, key, parameters);
            byte[] secret = cipher.doFinal(DATA, length % 5, length);
            // In two parts, and over itself.
            cipher.init(Cipher.DECRYPT_MODE, key, parameters);
            byte[] plain = secret.clone();
            int part = length % 3 == 0 ? length / 32 * 16 : length / 3;
            int done = cipher.update(secret, 0, part, plain, 0);
            done += cipher.doFinal(plain, part, secret.length - part, plain, done);
            if (!Arrays.equals(plain, 0, done, DATA, length % 5, length % 5 + length)) throw new AssertionError(mode);
            hash = 31 * hash + Arrays.hashCode(secret);
        }
        return hash;
    }

    public static void main(String[] args) throws GeneralSecurityException {
        new Random(1).nextBytes(DATA);
        byte[] ones = new byte[DATA.length];
        Arrays.fill(ones, (byte) -1);
        for (Checksum sum : List.of(new CRC32(), new CRC32C(), new Adler32())) {
            System.out.println(sum.getClass().getSimpleName() + " " + sums(sum, DATA) + " " + sums(sum, ones));
        }
        for (String name : List.of("MD5", "SHA-1", "SHA-224", "SHA-256", "SHA-512")) {
            System.out.println(name + " " + digests(MessageDigest.getInstance(name)));
        }
        for (String mode : List.of("ECB/PKCS5Padding", "CBC/PKCS5Padding", "CTR/NoPadding", "GCM/NoPadding")) {
            System.out.println(mode + " " + ciphers(mode, 16) + " " + ciphers(mode, 24) + " " + ciphers(mode, 32));
        }
    }
}
