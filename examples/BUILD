load("//tools/bazel:java.bzl", "java_jar")
load(":real/jars.bzl", "REAL_PROGRAM_JARS", "SUITE_JARS")

package(default_visibility = ["//tests:__subpackages__"])

java_jar(
    name = "examples",
    srcs = glob([
        "*.java",
        "benchmarks/*.java",
    ]),
    deps = ["//vm/java:kelpie"],
)

# Drivers for programs that Debian packages.
java_jar(
    name = "real_programs",
    srcs = glob(["real/*.java"]),
    system_jars = REAL_PROGRAM_JARS + SUITE_JARS,
    deps = ["//vm/java:kelpie"],
)

exports_files(["LinkedList.java"])

filegroup(
    name = "sources",
    srcs = glob(["**/*.java"]),
    visibility = ["//:__pkg__"],
)

# What kelpie-bench reads.
filegroup(
    name = "suites",
    srcs = glob([
        "*/suite.toml",
        "real/*.clj",
        "real/*.jy",
        "real/jars.bzl",
    ]),
    visibility = ["//:__pkg__"],
)
