load("//tools/bazel:cc.bzl", "kelpie_library")

# The running VM's folders, lowest first, each with those that it is built on.
LAYERS = {
    # Class metadata: what the compiler and the runtime both know about classes, fields and methods.
    "model": [
        "//gc:heap",
        "//vm/classfile",
    ],
    # Fibers, their scheduler, and their stacks and roots. The compiler is built on the last.
    "threads": ["//jit"],
    # Reading, writing and making objects, and the binding to the toolkit.
    "objects": [":threads"],
    # Calls from C++ into Java, and exceptions.
    "calls": [":objects"],
    # Loading, checking and initialising classes.
    "classes": [":calls"],
    # Resolving symbolic references and call sites.
    "linking": [":classes"],
    # Java's threads, monitors and atomic blocks.
    "concurrency": [":classes"],
    # Methods that the VM does itself.
    "intrinsics": [":concurrency"],
    # Dumps of threads and of the heap.
    "diagnostics": [":concurrency"],
    # What compiled code calls, and when methods are compiled.
    "execution": [
        ":diagnostics",
        ":intrinsics",
        ":linking",
    ],
    # Owns all of those, and boots the class library.
    "runtime": [":execution"],
}

[kelpie_library(
    name = layer,
    srcs = glob([layer + "/*.cc"]),
    hdrs = glob([layer + "/*.h"]),
    visibility = ["//visibility:public"],
    deps = deps,
) for layer, deps in LAYERS.items()]

# For the negative controls.
exports_files(
    glob(["*/*"]),
    visibility = ["//tests:__subpackages__"],
)
