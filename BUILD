load("//tools/bazel:cc.bzl", "kelpie_binary")

kelpie_binary(
    name = "kelpie",
    # Plan libraries find the toolkit in the executable. And a symbol that was bound lazily would abort
    # the transaction that first used it, every time.
    linkopts = [
        "-rdynamic",
        "-Wl,-z,now",
    ],
    visibility = ["//visibility:public"],
    deps = [
        "//plans",
        "//vm/launcher",
    ],
)
