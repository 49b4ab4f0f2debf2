load("//tools/bazel:cc.bzl", "kelpie_library")

# The class library's native methods.
kelpie_library(
    name = "natives",
    srcs = glob(["*.cc"]) + glob(
        ["*.h"],
        exclude = ["natives.h"],
    ),
    hdrs = ["natives.h"],
    linkopts = ["-lz"],
    visibility = [
        "//tests/java:__pkg__",
        "//vm/launcher:__pkg__",
    ],
    deps = ["//vm/runtime"],
)
