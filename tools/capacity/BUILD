load("//tools/bazel:cc.bzl", "kelpie_binary")

sh_binary(
    name = "capacity",
    srcs = ["capacity.py"],
    data = [":trials"],
    visibility = ["//visibility:public"],
)

kelpie_binary(
    name = "trials",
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
    deps = ["//gc"],
)

# It looks for the emulator beside itself.
genrule(
    name = "emulator",
    srcs = ["//:libkelpie_emulator.so"],
    outs = ["libkelpie_emulator.so"],
    cmd = "cp $< $@",
)
