load("//examples:real/jars.bzl", "REAL_PROGRAM_JARS")
load("//plans:plan.bzl", "plan_library")
load("//tools/bazel:cc.bzl", "kelpie_library", "kelpie_test")

# What every plan must do. As they stand, these check the shipped plans; tools/conform names one.

kelpie_library(
    name = "subjects",
    testonly = True,
    srcs = ["subjects.cc"],
    hdrs = ["subjects.h"],
    data = [
        "//examples/marksweep:libmarksweep.so",
        "//examples/shenandoah:libshenandoah.so",
    ],
    linkopts = ["-rdynamic"],
    deps = [
        "//gc",
        "//plans",
        "//tests/support:names",
    ],
)

kelpie_test(
    name = "graphs_test",
    size = "large",
    srcs = ["graphs_test.cc"],
    shard_count = 2,
    tags = ["sanitize"],
    deps = [
        ":subjects",
        "//tests/gc:mock_runtime",
    ],
)

kelpie_test(
    name = "graph_seeds_test",
    srcs = ["graph_seeds_test.cc"],
    deps = [
        ":subjects",
        "//tests/gc:mock_runtime",
    ],
)

kelpie_test(
    name = "java_test",
    size = "large",
    timeout = "eternal",
    srcs = ["java_test.cc"],
    shard_count = 2,
    deps = [
        ":subjects",
        "//tests/java:program_list",
        "//tests/support",
    ],
)

test_suite(
    name = "conformance",
    tests = [
        ":graph_seeds_test",
        ":graphs_test",
        ":java_test",
    ],
)

genrule(
    name = "real_jars",
    outs = ["real_jars.txt"],
    cmd = "printf '%s\\n' " + " ".join(REAL_PROGRAM_JARS) + " > $@",
)

# What the package needs for `kelpie-plan check`.
filegroup(
    name = "files",
    testonly = True,
    srcs = [
        "real_jars.txt",
        ":graph_seeds_test",
        ":graphs_test",
        ":java_test",
        "//examples",
        "//examples:real_programs",
        "//tests/java:programs",
        "//tools/bazel:jdk.sh",
    ],
    visibility = ["//:__pkg__"],
)

# What tools/new-plan writes must build and pass.
genrule(
    name = "scaffold_source",
    srcs = ["//plans:semispace/semispace.cc"],
    outs = ["scaffold.cc"],
    cmd = "$(location //tools:new-plan) --print my_scaffold > $@",
    tools = ["//tools:new-plan"],
)

plan_library(
    name = "libscaffold.so",
    srcs = ["scaffold.cc"],
)

sh_test(
    name = "scaffold_test",
    srcs = ["scaffold_test.sh"],
    data = [
        ":graphs_test",
        ":libscaffold.so",
    ],
)
