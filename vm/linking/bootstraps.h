// Links the two kinds of call site that javac emits most, lambdas and string concatenation, by
// writing a small class. java.lang.invoke would do the same, after a few thousand more methods had
// been compiled.
#pragma once

#include "vm/classfile/class_writer.h"
#include "vm/threads/thread.h"

namespace kelpie::vm {

// A static method that does what the call site does, or null if it is not of a kind that we know.
Method* LinkJavacBootstrap(Thread& t, Class& caller, uint16_t index);

// Defines and initialises a hidden class that sees what `neighbour` sees, and returns its last
// method. For `own_group`, see Classes::Define().
Method& DefineHelper(Thread& t, Class& neighbour, const ClassWriter& writer,
                     bool own_group = false);

// Pushes the parameters of a static method.
void LoadParameters(ClassWriter& writer, const MethodType& type);

}  // namespace kelpie::vm
