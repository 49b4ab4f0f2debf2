import com.google.zxing.BarcodeFormat;
import com.google.zxing.BinaryBitmap;
import com.google.zxing.DecodeHintType;
import com.google.zxing.MultiFormatReader;
import com.google.zxing.MultiFormatWriter;
import com.google.zxing.NotFoundException;
import com.google.zxing.RGBLuminanceSource;
import com.google.zxing.common.BitMatrix;
import com.google.zxing.common.HybridBinarizer;
import java.util.List;
import java.util.Map;
import java.util.Random;

/**
 * Makes barcodes with ZXing, draws each on a noisy background, and reads it back.
 *
 * <p>Arguments: threads; barcodes for each.
 */
public class Barcodes {
    private static final List<BarcodeFormat> FORMATS = List.of(BarcodeFormat.QR_CODE, BarcodeFormat.AZTEC,
            BarcodeFormat.PDF_417, BarcodeFormat.CODE_128, BarcodeFormat.DATA_MATRIX);
    private static final int SCALE = 3;
    private static final int MARGIN = 24;

    static BinaryBitmap photograph(BitMatrix code, Random random) {
        int width = SCALE * code.getWidth() + 2 * MARGIN;
        int[] pixels = new int[width * (SCALE * code.getHeight() + 2 * MARGIN)];
        for (int i = 0, noise = random.nextInt(); i < pixels.length; i++, noise = noise * 69069 + 1) {
            int x = Math.floorDiv(i % width - MARGIN, SCALE);
            int y = Math.floorDiv(i / width - MARGIN, SCALE);
            boolean dark = x >= 0 && y >= 0 && x < code.getWidth() && y < code.getHeight() && code.get(x, y);
            pixels[i] = 0x010101 * ((dark ? 40 : 200) + (noise >>> 28));
        }
        return new BinaryBitmap(new HybridBinarizer(new RGBLuminanceSource(width, pixels.length / width, pixels)));
    }

    public static void main(String[] args) {
        System.out.println("checksum " + Team.run(Integer.parseInt(args[0]), member -> {
            Random random = new Random(member);
            MultiFormatReader reader = new MultiFormatReader();
            int count = Integer.parseInt(args[1]);
            long read = 0;
            for (int i = 0; i < count; i++) {
                BarcodeFormat format = FORMATS.get(i % FORMATS.size());
                boolean isLinear = format == BarcodeFormat.CODE_128;
                String text = ("parcel " + random.nextInt(1_000_000) + ";").repeat(isLinear ? 1 : 1 + random.nextInt(8));
                BitMatrix code = new MultiFormatWriter().encode(text, format, 0, isLinear ? 20 : 0);
                try {
                    String found = reader.decode(photograph(code, random), Map.of(DecodeHintType.POSSIBLE_FORMATS, List.of(format))).getText();
                    Team.check(found.equals(text), "what a barcode says");
                    read++;
                } catch (NotFoundException e) {
                    // Its detectors miss a few.
                }
            }
            Team.check(read >= count * 0.8, "too few barcodes were found");
            return read;
        }));
    }
}
