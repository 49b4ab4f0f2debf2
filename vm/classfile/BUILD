load("//tools/bazel:cc.bzl", "kelpie_library")

# Reading, checking and writing class files. Needs no running VM.
kelpie_library(
    name = "classfile",
    srcs = glob(["*.cc"]),
    hdrs = glob(["*.h"]),
    linkopts = ["-lfmt"],
    visibility = [
        "//jit:__pkg__",
        "//tests:__subpackages__",
        "//vm:__subpackages__",
    ],
)
