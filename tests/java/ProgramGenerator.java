import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import javax.tools.ToolProvider;

/**
 * Writes and compiles random programs, to compare the compiler with HotSpot.
 *
 * <p>Arguments: folder, first seed, programs in a batch, batches. Each batch has a folder of its own, named
 * by its first seed, in which class RunAll runs its programs; or only those whose seeds it is given.
 */
public class ProgramGenerator {
    private static void writeBatch(Path folder, long first, int count) throws IOException {
        List<String> javac = new ArrayList<>(List.of("-nowarn", "-proc:none"));
        StringBuilder all = new StringBuilder("class RunAll { public static void main(String[] args) {\n");
        for (long seed = first; seed < first + count; seed++) {
            RandomProgram program = seed % 4 == 0 ? new ArithmeticProgram(seed) : new MisleadingProgram(seed);
            javac.add(Files.writeString(folder.resolve("P" + seed + ".java"), program.source("P" + seed)).toString());
            all.append("if (args.length == 0 || java.util.List.of(args).contains(\"%d\")) System.out.println(\"P%<d \" + P%<d.run());\n".formatted(seed));
        }
        javac.add(Files.writeString(folder.resolve("RunAll.java"), all + "}}\n").toString());
        if (ToolProvider.getSystemJavaCompiler().run(null, null, null, javac.toArray(String[]::new)) != 0) {
            System.exit(1);
        }
    }

    public static void main(String[] args) throws IOException {
        int size = Integer.parseInt(args[2]);
        for (int batch = 0; batch < Integer.parseInt(args[3]); batch++) {
            long first = Long.parseLong(args[1]) + (long) batch * size;
            writeBatch(Files.createDirectories(Path.of(args[0], Long.toString(first))), first, size);
        }
    }
}
