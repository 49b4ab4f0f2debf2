import java.lang.invoke.MethodType;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.net.URI;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;

/** Lists each native method of the JDK: its module, class, name, descriptor and flags. Run it with --add-modules ALL-SYSTEM. */
public class NativeMethods {
    static void list(String module, String name) {
        Class<?> type = Class.forName(ModuleLayer.boot().findModule(module).orElseThrow(), name.replace('/', '.'));
        for (Method method : type.getDeclaredMethods()) {
            if (!Modifier.isNative(method.getModifiers())) continue;
            String descriptor = MethodType.methodType(method.getReturnType(), method.getParameterTypes()).toMethodDescriptorString();
            System.out.println(String.join(" ", module, name, method.getName(), descriptor, Integer.toString(method.getModifiers())));
        }
    }

    public static void main(String[] args) throws Exception {
        try (Stream<Path> all = Files.walk(FileSystems.getFileSystem(URI.create("jrt:/")).getPath("/modules"))) {
            for (Path file : all.filter(path -> path.toString().matches("[^-]*[.]class")).sorted().toList()) {
                list(file.getName(1).toString(), file.subpath(2, file.getNameCount()).toString().replaceFirst("[.]class$", ""));
            }
        }
    }
}
