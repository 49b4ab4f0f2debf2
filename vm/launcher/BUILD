load("//tools/bazel:cc.bzl", "kelpie_library")

# Everything of the kelpie command but its plans.
kelpie_library(
    name = "launcher",
    srcs = glob([
        "*.cc",
        "*.h",
    ]) + ["//vm/java:builtin_classes"],
    # It comes with GCC.
    linkopts = ["-lbacktrace"],
    visibility = [
        "//:__pkg__",
        "//tests:__subpackages__",
    ],
    deps = [
        "//gc/report",
        "//vm:runtime",
        "//vm/natives",
    ],
    alwayslink = True,
)
