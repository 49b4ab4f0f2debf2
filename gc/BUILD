load("//tools/bazel:cc.bzl", "kelpie_library")

# The toolkit's folders, lowest first, each with those that it is built on.
LAYERS = {
    # Intel's transaction instructions, and what runs them: the processor or the emulator.
    "rtm": ["//gc/base"],
    # Objects, barriers and threads: what the toolkit and a language runtime agree on.
    "model": ["//gc/base"],
    # Memory, and the spaces that give it out.
    "space": [":model"],
    # Statistics and timelines.
    "observe": [
        ":rtm",
        ":space",
    ],
    # Stopping mutators, refreshing their stacks, and putting them in transactions.
    "mutators": [":observe"],
    # Joins one plan to one runtime: allocation, the collector's thread and the verifier.
    "heap": [":mutators"],
    # What plans are built from: finding live objects,
    "trace": [":heap"],
    # and moving them.
    "evacuate": [":trace"],
}

[kelpie_library(
    name = layer,
    srcs = glob([layer + "/*.cc"]),
    hdrs = glob([layer + "/*.h"]),
    linkopts = ["-ldl"],
    visibility = ["//visibility:public"],
    deps = deps,
    # A plan library may use parts that the launcher does not.
    alwayslink = True,
) for layer, deps in LAYERS.items()]

# All of them.
kelpie_library(
    name = "gc",
    visibility = ["//visibility:public"],
    deps = [":evacuate"],
)

# For shared libraries, which must use the executable's toolkit and not link one of their own.
kelpie_library(
    name = "headers",
    hdrs = glob(["**/*.h"]),
    visibility = ["//visibility:public"],
    deps = ["//gc/base:headers"],
)

# For the negative controls.
exports_files(
    glob([
        "**/*.cc",
        "**/*.h",
    ]),
    visibility = ["//tests:__subpackages__"],
)

filegroup(
    name = "header_files",
    srcs = glob(["**/*.h"]) + ["//gc/base:header_files"],
    visibility = ["//:__pkg__"],
)
