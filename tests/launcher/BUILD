load("//tools/bazel:cc.bzl", "kelpie_test")

kelpie_test(
    name = "launcher_test",
    srcs = ["launcher_test.cc"],
    data = [
        "//examples:LinkedList.java",
        "//tests/plans:libwatchful.so",
    ],
    linkopts = ["-lgmock"],
    deps = ["//tests/support"],
)
