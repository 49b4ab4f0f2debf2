load("//tools/bazel:cc.bzl", "kelpie_test")

kelpie_test(
    name = "launcher_test",
    srcs = glob(["*.cc"]),
    data = [
        "report_version_1.html",
        "//examples:LinkedList.java",
        "//tests/plans:libwatchful.so",
    ],
    linkopts = ["-lgmock"],
    deps = ["//tests/support"],
)
