load("//tools/bazel:cc.bzl", "kelpie_library")

# The running VM: threads, class loading, linking, exceptions, and the binding to the toolkit.
kelpie_library(
    name = "runtime",
    srcs = glob(["*.cc"]),
    hdrs = glob(["*.h"]),
    visibility = [
        "//vm/launcher:__pkg__",
        "//vm/natives:__pkg__",
    ],
    deps = [
        "//gc:heap",
        "//jit",
        "//vm/model",
    ],
)

# For the negative controls.
exports_files(
    [
        "copying.cc",
        "frames.cc",
        "optimising.cc",
    ],
    visibility = ["//tests:__subpackages__"],
)
