load("//tools/bazel:cc.bzl", "kelpie_library", "kelpie_test")
load("//tools/bazel:java.bzl", "java_jar")

java_jar(
    name = "programs",
    srcs = glob(["*.java"]),
    # To write class files that javac would not.
    javacopts = ["--add-exports=java.base/jdk.internal.org.objectweb.asm=ALL-UNNAMED"],
    visibility = ["//tests:__subpackages__"],
    deps = ["//vm/java:kelpie"],
)

kelpie_test(
    name = "programs_test",
    size = "large",
    srcs = ["programs_test.cc"],
    data = ["//tests/plans:libwatchful.so"],
    shard_count = 2,
    deps = [
        ":program_list",
        "//tests/support",
    ],
)

kelpie_library(
    name = "program_list",
    testonly = True,
    hdrs = ["programs.h"],
    visibility = ["//tests:__subpackages__"],
)

kelpie_test(
    name = "natives_test",
    srcs = ["natives_test.cc"],
    deps = [
        "//tests/support",
        "//vm/natives",
    ],
)

# Only tools/soak runs this.
kelpie_test(
    name = "soak_test",
    srcs = ["soak_test.cc"],
    tags = ["manual"],
    deps = ["//tests/support"],
)
