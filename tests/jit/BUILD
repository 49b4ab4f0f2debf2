load("//tools/bazel:cc.bzl", "kelpie_test")

kelpie_test(
    name = "compiler_test",
    size = "large",
    srcs = [
        "compiler_test.cc",
        "passes_test.cc",
    ],
    data = ["//tests/plans:libwatchful.so"],
    linkopts = ["-lgmock"],
    deps = ["//tests/support"],
)

kelpie_test(
    name = "code_test",
    srcs = ["code_test.cc"],
    deps = ["//jit"],
)
