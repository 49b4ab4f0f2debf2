load("//tools/bazel:cc.bzl", "kelpie_library")

HEADERS = [
    "natives.h",
    "os/spawn.h",
]

# The class library's native methods.
kelpie_library(
    name = "natives",
    srcs = glob(["**/*.cc"]) + glob(
        ["**/*.h"],
        exclude = HEADERS,
    ),
    hdrs = HEADERS,
    linkopts = ["-lz"],
    visibility = [
        "//tests/java:__pkg__",
        "//vm/launcher:__pkg__",
    ],
    deps = ["//vm:execution"],
    # Each file registers its own methods.
    alwayslink = True,
)
