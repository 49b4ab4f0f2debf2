load("//tools/bazel:cc.bzl", "kelpie_library")

# Bytecode to SSA (front), optimisation (opt), and x86-64 with register allocation (back).
kelpie_library(
    name = "jit",
    srcs = glob(["**/*.cc"]),
    hdrs = glob(["**/*.h"]),
    linkopts = [
        "-lasmjit",
        "-lZydis",
    ],
    local_defines = ["ASMJIT_STATIC"],
    visibility = [
        "//tests:__subpackages__",
        "//vm:__pkg__",
    ],
    deps = [
        "//gc:heap",
        "//vm:model",
    ],
)

# For the negative controls.
exports_files(
    glob([
        "back/*.cc",
        "front/*.cc",
        "opt/*.cc",
    ]),
    visibility = ["//tests:__subpackages__"],
)
