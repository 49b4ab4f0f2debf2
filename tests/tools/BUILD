load("//tools/bazel:cc.bzl", "kelpie_test")

sh_test(
    name = "package_test",
    size = "large",
    srcs = ["package_test.sh"],
    data = ["//:deb"],
)

[sh_test(
    name = name,
    size = "large",
    srcs = [name + ".py"],
    data = [
        "Subject.java",
        "results_version_1.jsonl",
        "unpacked.py",
        "//:deb",
        "//examples/marksweep:libmarksweep.so",
    ],
) for name in [
    "bench_parts_test",
    "bench_test",
    "suite_test",
]]

kelpie_test(
    name = "capacity_test",
    srcs = ["capacity_test.cc"],
    data = ["//tools/capacity"],
    linkopts = ["-lgmock"],
    deps = ["//tests/support"],
)
