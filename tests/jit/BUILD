load("//tools/bazel:cc.bzl", "kelpie_test")

kelpie_test(
    name = "compiler_test",
    size = "large",
    srcs = glob(["*.cc"]),
    data = ["//tests/plans:libwatchful.so"],
    linkopts = ["-lgmock"],
    deps = ["//tests/support"],
)
