package kelpie.internal;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import javax.tools.FileObject;
import javax.tools.ForwardingJavaFileManager;
import javax.tools.JavaFileObject;
import javax.tools.StandardJavaFileManager;

/** Makes the compiler read the source files that it finds as it does the one that it was given. */
final class SourceFiles extends ForwardingJavaFileManager<StandardJavaFileManager> {
    SourceFiles(StandardJavaFileManager files) {
        super(files);
    }

    @Override
    public Iterable<JavaFileObject> list(Location location, String packageName, Set<JavaFileObject.Kind> kinds,
            boolean recurse) throws IOException {
        List<JavaFileObject> files = new ArrayList<>();
        for (JavaFileObject file : super.list(location, packageName, kinds, recurse)) {
            boolean isSource = file.getKind() == JavaFileObject.Kind.SOURCE;
            files.add(isSource ? new SourceFile(fileManager.asPath(file), inferBinaryName(location, file)) : file);
        }
        return files;
    }

    @Override
    public String inferBinaryName(Location location, JavaFileObject file) {
        return file instanceof SourceFile source ? source.binaryName : super.inferBinaryName(location, file);
    }

    @Override
    public boolean contains(Location location, FileObject file) throws IOException {
        return file instanceof SourceFile || super.contains(location, file);
    }
}
