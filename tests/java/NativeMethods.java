import java.io.IOException;
import java.net.URI;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;
import jdk.internal.org.objectweb.asm.ClassReader;
import jdk.internal.org.objectweb.asm.ClassVisitor;
import jdk.internal.org.objectweb.asm.MethodVisitor;
import jdk.internal.org.objectweb.asm.Opcodes;

/** Lists each native method of the JDK: its module, class, name, descriptor and flags. */
public class NativeMethods {
    static void list(Path file) throws IOException {
        ClassReader reader = new ClassReader(Files.readAllBytes(file));
        reader.accept(new ClassVisitor(Opcodes.ASM8) {
            @Override public MethodVisitor visitMethod(int flags, String name, String descriptor, String signature, String[] exceptions) {
                if ((flags & Opcodes.ACC_NATIVE) != 0) {
                    System.out.println(String.join(" ", file.getName(1).toString(), reader.getClassName(), name, descriptor, Integer.toString(flags & 0xFFFF)));
                }
                return null;
            }
        }, ClassReader.SKIP_CODE);
    }

    public static void main(String[] args) throws IOException {
        try (Stream<Path> all = Files.walk(FileSystems.getFileSystem(URI.create("jrt:/")).getPath("/modules"))) {
            for (Path file : all.filter(path -> path.toString().endsWith(".class")).sorted().toList()) list(file);
        }
    }
}
