import static jdk.internal.org.objectweb.asm.Opcodes.*;

import java.lang.reflect.InvocationTargetException;
import java.util.function.Consumer;
import jdk.internal.org.objectweb.asm.ClassWriter;
import jdk.internal.org.objectweb.asm.ConstantDynamic;
import jdk.internal.org.objectweb.asm.Handle;
import jdk.internal.org.objectweb.asm.Label;
import jdk.internal.org.objectweb.asm.MethodVisitor;

/** Code that javac never writes: some that is legal, some that is ill-typed, some that cannot link. */
public class OddClasses {
    public static final class Target {
        public final int fixed = 1;
        private static int secret;

        public void instance() {}
    }

    static class Loader extends ClassLoader {
        Class<?> define(byte[] bytes) {
            return defineClass(null, bytes, 0, bytes.length);
        }
    }

    static void ops(MethodVisitor m, int... opcodes) {
        for (int opcode : opcodes) {
            m.visitInsn(opcode);
        }
    }

    /** Makes `static int run(int)`, and prints what it gives for 0, 1 and 20000, or what goes wrong. */
    static void show(String name, int version, String parent, Consumer<MethodVisitor> body) {
        ClassWriter writer = new ClassWriter(0);
        writer.visit(version, ACC_PUBLIC, "Odd", null, parent, null);
        writer.visitField(ACC_STATIC | ACC_FINAL, "late", "I", null, null);
        MethodVisitor m = writer.visitMethod(ACC_PUBLIC | ACC_STATIC, "run", "(I)I", null, null);
        body.accept(m);
        m.visitMaxs(8, 400);
        StringBuilder line = new StringBuilder(name).append(':');
        try {
            Class<?> odd = new Loader().define(writer.toByteArray());
            for (int argument : new int[] {0, 1, 20_000}) {
                line.append(' ').append(odd.getMethod("run", int.class).invoke(null, argument));
            }
        } catch (InvocationTargetException e) {
            line.append(' ').append(e.getCause().getClass().getName());
        } catch (ReflectiveOperationException | LinkageError e) {
            line.append(' ').append(e.getClass().getName());
        }
        System.out.println(line);
    }

    static void show(String name, Consumer<MethodVisitor> body) {
        show(name, V1_5, "java/lang/Object", body);
    }

    /** A subroutine, called twice from a loop, with a local whose type differs between the calls. */
    static void subroutine(MethodVisitor m) {
        Label top = new Label();
        Label routine = new Label();
        ops(m, ICONST_0);
        m.visitVarInsn(ISTORE, 300);
        m.visitLabel(top);
        m.visitLdcInsn("text");
        m.visitVarInsn(ASTORE, 2);
        m.visitJumpInsn(JSR, routine);
        m.visitVarInsn(ALOAD, 2);
        m.visitMethodInsn(INVOKEVIRTUAL, "java/lang/String", "length", "()I", false);
        m.visitVarInsn(ISTORE, 2);
        m.visitJumpInsn(JSR, routine);
        m.visitIincInsn(0, -1);
        m.visitVarInsn(ILOAD, 0);
        m.visitJumpInsn(IFGT, top);
        m.visitVarInsn(ILOAD, 300);
        m.visitVarInsn(ILOAD, 2);
        ops(m, IADD, IRETURN);
        m.visitLabel(routine);
        m.visitVarInsn(ASTORE, 3);
        m.visitIincInsn(300, 1000);
        m.visitVarInsn(RET, 3);
    }

    /** A loop with two entries, and a value on the stack throughout. */
    static void twoEntries(MethodVisitor m, boolean firstIsDead) {
        Label a = new Label();
        Label b = new Label();
        ops(m, ICONST_1);
        if (firstIsDead) {
            ops(m, ICONST_1);
            m.visitJumpInsn(IFEQ, a);
            m.visitJumpInsn(GOTO, b);
        } else {
            m.visitVarInsn(ILOAD, 0);
            m.visitJumpInsn(IFEQ, b);
        }
        m.visitLabel(a);
        ops(m, ICONST_3, IMUL);
        m.visitLabel(b);
        ops(m, ICONST_5, IADD);
        m.visitIincInsn(0, -1);
        m.visitVarInsn(ILOAD, 0);
        m.visitJumpInsn(IFGT, a);
        ops(m, IRETURN);
    }

    static void legal() {
        show("jsr", OddClasses::subroutine);
        show("two entries", m -> twoEntries(m, false));
        show("a dead entry", m -> twoEntries(m, true));
        show("stack shuffles", m -> ops(m, ICONST_1, ICONST_2, LCONST_1, DUP2_X2, L2I, DUP_X2, ISUB, SWAP, DUP2_X1, ISUB, IMUL, DUP_X1, ISUB, IADD, NOP, IRETURN));
        show("dynamic constant", V11, "java/lang/Object", m -> {
            m.visitLdcInsn(new ConstantDynamic("MAX_VALUE", "J", new Handle(H_INVOKESTATIC, "java/lang/invoke/ConstantBootstraps", "getStaticFinal",
                    "(Ljava/lang/invoke/MethodHandles$Lookup;Ljava/lang/String;Ljava/lang/Class;)Ljava/lang/Object;", false)));
            ops(m, L2I, IRETURN);
        });
        show("an old class writes its final field", m -> {
            m.visitFieldInsn(GETSTATIC, "Odd", "late", "I");
            m.visitVarInsn(ILOAD, 0);
            ops(m, IADD, DUP);
            m.visitFieldInsn(PUTSTATIC, "Odd", "late", "I");
            ops(m, IRETURN);
        });
        show("null needs no class", m -> {
            ops(m, ACONST_NULL);
            m.visitTypeInsn(INSTANCEOF, "Absent");
            ops(m, IRETURN);
        });
    }

    static void illTyped() {
        show("underflow", m -> ops(m, ICONST_0, IADD, IRETURN));
        show("overflow", m -> ops(m, LCONST_0, DUP2, DUP2, DUP2, ICONST_0, IRETURN));
        show("wrong kind", m -> ops(m, FCONST_0, IRETURN));
        show("wrong return", m -> ops(m, RETURN));
        show("half a long", m -> ops(m, LCONST_0, POP, IRETURN));
        show("int as array", m -> ops(m, ICONST_1, ARRAYLENGTH, IRETURN));
        show("falls off", m -> ops(m, NOP));
        show("unset local", m -> {
            m.visitVarInsn(ILOAD, 5);
            ops(m, IRETURN);
        });
        show("wrong array", m -> {
            ops(m, ICONST_1);
            m.visitIntInsn(NEWARRAY, T_BYTE);
            ops(m, ICONST_0, IALOAD, IRETURN);
        });
        show("wrong receiver", m -> {
            m.visitLdcInsn("text");
            m.visitFieldInsn(GETFIELD, "OddClasses$Target", "fixed", "I");
            ops(m, IRETURN);
        });
        show("throws a string", m -> {
            m.visitLdcInsn("text");
            ops(m, ATHROW);
        });
        show("not constructed", m -> {
            m.visitTypeInsn(NEW, "java/lang/Object");
            m.visitMethodInsn(INVOKEVIRTUAL, "java/lang/Object", "hashCode", "()I", false);
            ops(m, IRETURN);
        });
        show("no stack map", V1_8, "java/lang/Object", m -> twoEntries(m, false));
    }

    static void call(String name, int opcode, String holder, String method) {
        show(name, m -> {
            m.visitLdcInsn("receiver");
            m.visitMethodInsn(opcode, holder, method, "()V", opcode == INVOKEINTERFACE);
            ops(m, ICONST_0, IRETURN);
        });
    }

    static void unlinkable() {
        call("no class", INVOKESTATIC, "Absent", "run");
        call("no method", INVOKESTATIC, "OddClasses$Target", "absent");
        call("not static", INVOKESTATIC, "OddClasses$Target", "instance");
        call("not implemented", INVOKEINTERFACE, "java/lang/Runnable", "run");
        for (String field : new String[] {"absent", "fixed", "secret"}) {
            show("field " + field, m -> {
                m.visitFieldInsn(GETSTATIC, "OddClasses$Target", field, "I");
                ops(m, IRETURN);
            });
        }
        show("abstract", m -> {
            m.visitTypeInsn(NEW, "java/lang/Number");
            ops(m, ICONST_0, IRETURN);
        });
        show("unlocks", m -> {
            m.visitLdcInsn("text");
            ops(m, MONITOREXIT, ICONST_0, IRETURN);
        });
        for (String parent : new String[] {"Absent", "Odd", "java/lang/String", "java/lang/Runnable", "OddClasses$Loader"}) {
            show("extends " + parent, V1_5, parent, m -> ops(m, ICONST_0, IRETURN));
        }
        show("too new", 62, "java/lang/Object", m -> ops(m, ICONST_0, IRETURN));
    }

    public static void main(String[] args) {
        legal();
        illTyped();
        unlinkable();
    }
}
