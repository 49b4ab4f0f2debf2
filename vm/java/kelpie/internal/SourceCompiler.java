package kelpie.internal;

import com.sun.source.tree.ClassTree;
import com.sun.source.tree.CompilationUnitTree;
import com.sun.source.tree.MethodTree;
import com.sun.source.util.JavacTask;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import javax.tools.JavaCompiler;
import javax.tools.JavaFileObject;
import javax.tools.SimpleJavaFileObject;
import javax.tools.ToolProvider;

/**
 * Compiles a program that is given as a source file. The launcher runs this on the JDK's own JVM.
 *
 * <p>Arguments: the file, the folder for classes, and the class path. It writes the name of the
 * class to run into the folder, in a file named "main".
 */
final class SourceCompiler extends SimpleJavaFileObject {
    private final String name;
    private final String text;

    private SourceCompiler(Path file) throws IOException {
        super(file.toUri(), Kind.SOURCE);
        name = file.toString();
        String content = decode(Files.readAllBytes(file));
        if (content.startsWith("\uFEFF")) {
            content = content.substring(1);
        }
        text = content.startsWith("#!") ? "//" + content : content;
    }

    @Override
    public String getName() {
        return name;
    }

    @Override
    public CharSequence getCharContent(boolean ignoreEncodingErrors) {
        return text;
    }

    /** As with the java command, the file need not be named after its public class. */
    @Override
    public boolean isNameCompatible(String simpleName, Kind kind) {
        return kind == Kind.SOURCE && !simpleName.contains("-");
    }

    private static Charset charsetOf(byte[] bytes) {
        int mark = 0;
        for (int i = 0; i < 4; i++) {
            mark = mark << 8 | (i < bytes.length ? bytes[i] & 0xFF : 1);
        }
        if (mark == 0xFFFE0000 || mark == 0x0000FEFF) {
            return Charset.forName("UTF-32");
        }
        // Without a mark, UTF-16 shows in the zero half of the first character.
        if (mark >>> 16 == 0xFEFF || mark >>> 24 == 0) {
            return StandardCharsets.UTF_16BE;
        }
        if (mark >>> 16 == 0xFFFE || (mark & 0xFF0000) == 0) {
            return StandardCharsets.UTF_16LE;
        }
        return StandardCharsets.UTF_8;
    }

    private static String decode(byte[] bytes) throws IOException {
        Charset charset = charsetOf(bytes);
        CharBuffer chars = CharBuffer.allocate(bytes.length);
        boolean failed = charset.newDecoder().decode(ByteBuffer.wrap(bytes), chars, true).isError();
        String content = chars.flip().toString();
        if (failed) {
            long line = 1 + content.chars().filter(c -> c == '\n').count();
            throw new IOException("line " + line + " is not valid " + charset + "; save the file as UTF-8");
        }
        return content;
    }

    private JavacTask task(JavaCompiler compiler, List<String> options, boolean quiet) {
        List<JavaFileObject> files = List.of(this);
        return (JavacTask) compiler.getTask(null, null, quiet ? d -> {} : null, options, null, files);
    }

    /** The first class that has a main method, or else the first. Null if there is none. */
    private static String mainClassOf(CompilationUnitTree unit) {
        List<ClassTree> classes = new ArrayList<>();
        for (Object type : unit.getTypeDecls()) {
            if (type instanceof ClassTree tree) {
                classes.add(tree);
            }
        }
        for (ClassTree tree : classes) {
            for (Object member : tree.getMembers()) {
                if (member instanceof MethodTree method && method.getName().contentEquals("main")) {
                    return tree.getSimpleName().toString();
                }
            }
        }
        return classes.isEmpty() ? null : classes.get(0).getSimpleName().toString();
    }

    private static void compile(Path file, Path output, String classPath) throws IOException {
        JavaCompiler compiler = ToolProvider.getSystemJavaCompiler();
        if (compiler == null) {
            throw new IOException("this JDK has no compiler; install openjdk-17-jdk-headless");
        }
        SourceCompiler source = new SourceCompiler(file);
        CompilationUnitTree unit = source.task(compiler, List.of("-proc:none"), true).parse().iterator().next();
        String prefix = unit.getPackageName() == null ? "" : unit.getPackageName() + ".";

        // Other source files that it uses are found from the root of its package.
        Path root = file.toAbsolutePath().getParent();
        if (!prefix.isEmpty() && root.endsWith(prefix.replace('.', '/'))) {
            root = root.resolve(prefix.replaceAll("[^.]+\\.", "../"));
        }
        List<String> options = List.of("-d", output.toString(), "-cp", classPath, "-sourcepath", root.toString(),
                "-encoding", "UTF-8", "-proc:none", "-Xlint:none", "-nowarn", "-XDsuppressNotes");
        if (!source.task(compiler, options, false).call()) {
            throw new IOException("fix the errors above");
        }
        String main = mainClassOf(unit);
        if (main == null) {
            throw new IOException("it declares no class; add one with a main method");
        }
        Files.writeString(output.resolve("main"), prefix + main);
    }

    public static void main(String[] args) {
        try {
            compile(Path.of(args[0]), Path.of(args[1]), args[2]);
        } catch (IOException e) {
            System.err.println("kelpie: cannot compile " + args[0] + ": " + e.getMessage());
            System.exit(1);
        }
    }
}
