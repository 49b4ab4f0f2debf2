import static jdk.internal.org.objectweb.asm.Opcodes.*;

import java.io.IOException;
import java.io.InputStream;
import java.lang.module.Configuration;
import java.lang.module.ModuleDescriptor;
import java.lang.module.ModuleFinder;
import java.lang.module.ModuleReader;
import java.lang.module.ModuleReference;
import java.lang.reflect.InvocationTargetException;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import jdk.internal.org.objectweb.asm.ClassWriter;
import jdk.internal.org.objectweb.asm.Handle;
import jdk.internal.org.objectweb.asm.MethodVisitor;
import jdk.internal.org.objectweb.asm.Type;

/** What linking must allow and refuse: between loaders, of protected members, and between modules. */
public class Linking {
    interface Job { void run() throws Exception; }

    static void show(String what, Job job) {
        String outcome = "allowed";
        try {
            job.run();
        } catch (InvocationTargetException e) {
            outcome = e.getCause().getClass().getName();
        } catch (Exception | LinkageError e) {
            outcome = e.getClass().getName();
        }
        System.out.println(what + ": " + outcome);
    }

    /** Has its own copy of each nested class that it is given the name of. */
    static class Loader extends ClassLoader {
        private final List<String> own;

        Loader(ClassLoader parent, String... own) {
            super(parent);
            this.own = List.of(own);
        }

        @Override protected Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
            Class<?> loaded = findLoadedClass(name);
            if (loaded != null || !own.contains(name.substring(name.indexOf('$') + 1))) {
                return loaded != null ? loaded : super.loadClass(name, resolve);
            }
            try (InputStream in = Linking.class.getResourceAsStream(name + ".class")) {
                return define(in.readAllBytes());
            } catch (IOException e) {
                throw new ClassNotFoundException(name, e);
            }
        }

        Class<?> define(byte[] bytes) { return defineClass(null, bytes, 0, bytes.length); }

        Class<?> load(String nested) throws ClassNotFoundException { return loadClass("Linking$" + nested); }

        void run(String nested) throws ReflectiveOperationException { ((Runnable) load(nested).getConstructor().newInstance()).run(); }
    }

    public static class Box { public int number; }
    public interface Taker { void take(Box box); }
    public static class Host {
        public static Box[] boxes;
        public static int read(Box box) { return box == null ? 0 : box.number; }
        public void take(Box box) {}
    }
    public static class Caller implements Runnable { @Override public void run() { Host.read(new Box()); } }
    public static class PassesNull implements Runnable { @Override public void run() { Host.read(null); } }
    public static class Reader implements Runnable { @Override public void run() { Host.boxes = new Box[1]; } }
    public static class Refers implements Runnable { @Override public void run() { ((Taker) Host::read).take(new Box()); } }
    public static class Overrider extends Host implements Runnable {
        @Override public void take(Box box) {}
        @Override public void run() {}
    }
    public static class Implementer implements Taker, Runnable {
        @Override public void take(Box box) {}
        @Override public void run() {}
    }
    public static class Inheritor extends Host implements Taker, Runnable { @Override public void run() {} }
    /** The call is compiled but never made, and so must bind no loader. */
    public static class NeverCalls implements Runnable {
        static boolean wanted;
        @Override public void run() {
            new Host();
            for (int i = 0; i < 2; i++) perhaps();
        }
        static void perhaps() { if (wanted) Host.read(null); }
    }

    static void betweenLoaders() {
        ClassLoader top = Linking.class.getClassLoader();
        for (String user : List.of("Caller", "Reader", "Refers", "Overrider", "Implementer", "Inheritor")) {
            for (boolean differs : new boolean[] {false, true}) {
                show(user + (differs ? " with its own Box" : " with the same Box"), () -> {
                    Loader host = new Loader(top, "Box", "Host", user.equals("Inheritor") ? "" : "Taker");
                    Loader plugin = new Loader(host, user, differs ? "Box" : "", user.equals("Inheritor") || user.equals("Refers") ? "Taker" : "");
                    host.load("Box");
                    plugin.load("Box");
                    plugin.run(user);
                });
            }
        }
        Loader host = new Loader(top, "Box", "Host");
        Loader first = new Loader(host, "PassesNull", "Box");
        Loader second = new Loader(host, "PassesNull", "Box");
        Loader unbound = new Loader(host, "NeverCalls", "Box");
        show("calls before any Box is loaded", () -> { first.run("PassesNull"); second.run("PassesNull"); unbound.run("NeverCalls"); });
        show("the first Box", () -> first.load("Box"));
        show("another, bound to it through the host", () -> second.load("Box"));
        show("the host's", () -> host.load("Box"));
        show("one that is not bound", () -> unbound.load("Box"));
        show("a class in java.lang", () -> new Loader(top).define(newClass("java/lang/Forged", "java/lang/Object", m -> {})));
    }

    public static class Base {
        protected static int shared;
        protected int field;
        private static void secret() {}
        public Base() {}
        protected Base(int unused) {}
        protected void method() {}
    }
    public static class Sibling extends Base {}

    /** With a constructor, and `static void run()`. */
    static byte[] newClass(String name, String parent, Consumer<MethodVisitor> body) {
        ClassWriter writer = new ClassWriter(ClassWriter.COMPUTE_MAXS);
        writer.visit(V11, ACC_PUBLIC | ACC_SUPER, name, null, parent, null);
        MethodVisitor m = writer.visitMethod(ACC_PUBLIC, "<init>", "()V", null, null);
        m.visitVarInsn(ALOAD, 0);
        m.visitMethodInsn(INVOKESPECIAL, parent, "<init>", "()V", false);
        m.visitInsn(RETURN);
        m.visitMaxs(0, 0);
        m = writer.visitMethod(ACC_PUBLIC | ACC_STATIC, "run", "()V", null, null);
        body.accept(m);
        m.visitInsn(RETURN);
        m.visitMaxs(0, 0);
        return writer.toByteArray();
    }

    static void make(MethodVisitor m, String name) {
        m.visitTypeInsn(NEW, name);
        m.visitInsn(DUP);
        m.visitMethodInsn(INVOKESPECIAL, name, "<init>", "()V", false);
    }

    static void runLambda(MethodVisitor m, String captured, Handle target) {
        Handle factory = new Handle(H_INVOKESTATIC, "java/lang/invoke/LambdaMetafactory", "metafactory",
                "(Ljava/lang/invoke/MethodHandles$Lookup;Ljava/lang/String;Ljava/lang/invoke/MethodType;Ljava/lang/invoke/MethodType;"
                + "Ljava/lang/invoke/MethodHandle;Ljava/lang/invoke/MethodType;)Ljava/lang/invoke/CallSite;", false);
        m.visitInvokeDynamicInsn("run", "(" + captured + ")Ljava/lang/Runnable;", factory, Type.getType("()V"), target, Type.getType("()V"));
        m.visitMethodInsn(INVOKEINTERFACE, "java/lang/Runnable", "run", "()V", true);
    }

    /** In a subclass of Base that has another loader, and so is in another package. */
    static void inSubclass(String what, Consumer<MethodVisitor> body) {
        show(what, () -> new Loader(Linking.class.getClassLoader()).define(newClass("Sub", "Linking$Base", body)).getMethod("run").invoke(null));
    }

    static void ofProtectedMembers() {
        String base = "Linking$Base";
        for (String receiver : List.of("Sub", base, "Linking$Sibling")) {
            for (String named : receiver.equals(base) ? List.of(base) : List.of(base, receiver)) {
                String of = " of a " + receiver + " as a " + named;
                inSubclass("get" + of, m -> { make(m, receiver); m.visitFieldInsn(GETFIELD, named, "field", "I"); });
                inSubclass("put" + of, m -> { make(m, receiver); m.visitInsn(ICONST_1); m.visitFieldInsn(PUTFIELD, named, "field", "I"); });
                inSubclass("call" + of, m -> { make(m, receiver); m.visitMethodInsn(INVOKEVIRTUAL, named, "method", "()V", false); });
                inSubclass("static" + of, m -> m.visitFieldInsn(GETSTATIC, named, "shared", "I"));
            }
            inSubclass("reference to the method of a " + receiver, m -> {
                make(m, receiver);
                runLambda(m, "L" + receiver + ";", new Handle(H_INVOKEVIRTUAL, base, "method", "()V", false));
            });
        }
        inSubclass("constructor", m -> { m.visitTypeInsn(NEW, base); m.visitInsn(ICONST_1); m.visitMethodInsn(INVOKESPECIAL, base, "<init>", "(I)V", false); });
        inSubclass("reference to a private method", m -> runLambda(m, "", new Handle(H_INVOKESTATIC, base, "secret", "()V", false)));
        for (String method : List.of("clone()Ljava/lang/Object;", "finalize()V")) {
            Consumer<MethodVisitor> call = m -> m.visitMethodInsn(INVOKEVIRTUAL, "java/lang/Object", method.replaceAll("\\(.*", ""), method.replaceAll("^\\w*", ""), false);
            inSubclass(method + " of an array", m -> { m.visitInsn(ICONST_1); m.visitIntInsn(NEWARRAY, T_INT); call.accept(m); });
            inSubclass(method + " of a string", m -> { m.visitLdcInsn("text"); call.accept(m); });
        }
    }

    static ModuleFinder finderOf(ModuleDescriptor... all) {
        Set<ModuleReference> references = List.of(all).stream().map(descriptor -> new ModuleReference(descriptor, null) {
            @Override public ModuleReader open() { throw new UnsupportedOperationException(); }
        }).collect(Collectors.toSet());
        return new ModuleFinder() {
            @Override public Optional<ModuleReference> find(String name) { return references.stream().filter(r -> r.descriptor().name().equals(name)).findAny(); }
            @Override public Set<ModuleReference> findAll() { return references; }
        };
    }

    /** Classes of module `user`, and then of none, use lib.Api in module `lib`. */
    static void inModules(String what, ModuleDescriptor.Builder lib, UnaryOperator<ModuleDescriptor.Builder> user, BiConsumer<ModuleLayer.Controller, Module> then) {
        ModuleFinder finder = finderOf(lib.packages(Set.of("lib")).build(), user.apply(ModuleDescriptor.newModule("user")).exports("user").build());
        Configuration graph = ModuleLayer.boot().configuration().resolve(finder, ModuleFinder.of(), Set.of("lib", "user"));
        Loader loader = new Loader(Linking.class.getClassLoader());
        ModuleLayer.Controller layer = ModuleLayer.defineModules(graph, List.of(ModuleLayer.boot()), name -> loader);
        loader.define(newClass("lib/Api", "java/lang/Object", m -> {}));
        then.accept(layer, loader.getUnnamedModule());
        for (String home : List.of("user/", "other/")) {
            show(what + ", " + home + "Call", () -> loader.define(newClass(home + "Call", "java/lang/Object", m -> make(m, "lib/Api"))).getMethod("run").invoke(null));
            show(what + ", " + home + "Array", () -> loader.define(newClass(home + "Array", "java/lang/Object", m -> m.visitLdcInsn(Type.getType("[[Llib/Api;")))).getMethod("run").invoke(null));
            show(what + ", " + home + "Sub", () -> loader.define(newClass(home + "Sub", "lib/Api", m -> {})));
        }
        show(what + ", the class path", () -> loader.define(newClass("user/Up", "java/lang/Object", m -> make(m, "Linking$Box"))).getMethod("run").invoke(null));
    }

    static Module module(ModuleLayer.Controller layer, String name) { return layer.layer().findModule(name).orElseThrow(); }

    static void betweenModules() {
        UnaryOperator<ModuleDescriptor.Builder> reads = user -> user.requires("lib");
        BiConsumer<ModuleLayer.Controller, Module> nothing = (layer, unnamed) -> {};
        inModules("exported", ModuleDescriptor.newModule("lib").exports("lib"), reads, nothing);
        inModules("not read", ModuleDescriptor.newModule("lib").exports("lib"), user -> user, nothing);
        inModules("not exported", ModuleDescriptor.newModule("lib"), reads, nothing);
        inModules("exported to user", ModuleDescriptor.newModule("lib").exports("lib", Set.of("user")), reads, nothing);
        inModules("open", ModuleDescriptor.newOpenModule("lib"), reads, nothing);
        inModules("automatic", ModuleDescriptor.newAutomaticModule("lib"), reads, nothing);
        inModules("granted later", ModuleDescriptor.newModule("lib"), user -> user, (layer, unnamed) -> layer
                .addReads(module(layer, "user"), module(layer, "lib")).addExports(module(layer, "lib"), "lib", module(layer, "user")));
        inModules("granted to the unnamed", ModuleDescriptor.newModule("lib"), reads, (layer, unnamed) -> layer
                .addOpens(module(layer, "lib"), "lib", unnamed).addReads(module(layer, "user"), Linking.class.getModule()));
        inSubclass("the JDK's own", m -> m.visitMethodInsn(INVOKESTATIC, "jdk/internal/misc/VM", "isBooted", "()Z", false));
    }

    public static void main(String[] args) {
        betweenLoaders();
        ofProtectedMembers();
        betweenModules();
    }
}
