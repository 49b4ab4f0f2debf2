package kelpie.internal;

import java.io.IOException;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import javax.tools.SimpleJavaFileObject;

/** A source file, which may begin with a byte-order mark or a #! line. */
final class SourceFile extends SimpleJavaFileObject {
    private static final String ENCODING = System.getProperty("source.encoding", "UTF-8");

    private final Path path;
    /** The name of the class that it was looked up for, or null if the user named the file. */
    final String binaryName;
    private String content;

    SourceFile(Path path, String binaryName) {
        super(path.toUri(), Kind.SOURCE);
        this.path = path;
        this.binaryName = binaryName;
    }

    @Override
    public String getName() {
        return path.toString();
    }

    @Override
    public CharSequence getCharContent(boolean ignoreEncodingErrors) throws IOException {
        if (content == null) {
            content = read().replaceFirst("^\uFEFF", "").replaceFirst("^#!", "//");
        }
        return content;
    }

    /** As with the java command, the file that the user names need not be named after its public class. */
    @Override
    public boolean isNameCompatible(String simpleName, Kind kind) {
        return binaryName != null ? super.isNameCompatible(simpleName, kind) : kind == Kind.SOURCE && !simpleName.contains("-");
    }

    private String read() throws IOException {
        try {
            return Files.readString(path, Charset.forName(ENCODING));
        } catch (CharacterCodingException e) {
            throw new IOException("it is not valid " + ENCODING + "; name its encoding, as in --source-encoding=UTF-16");
        } catch (IllegalArgumentException e) {
            throw new IOException("--source-encoding=" + ENCODING + " names no encoding that Java knows");
        }
    }
}
