load("//tools/bazel:cc.bzl", "kelpie_binary")

kelpie_binary(
    name = "capacity",
    srcs = glob([
        "*.cc",
        "*.h",
    ]),
    data = [":emulator"],
    # As for kelpie itself.
    linkopts = [
        "-rdynamic",
        "-Wl,-z,now",
    ],
    visibility = ["//visibility:public"],
    deps = ["//gc"],
)

# It looks for the emulator beside itself.
genrule(
    name = "emulator",
    srcs = ["//:libkelpie_emulator.so"],
    outs = ["libkelpie_emulator.so"],
    cmd = "cp $< $@",
)
