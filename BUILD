load("//tools/bazel:cc.bzl", "kelpie_binary")

kelpie_binary(
    name = "kelpie",
    data = [":libkelpie_emulator.so"],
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

# kelpie loads this from its own folder, for --htm=emulated.
kelpie_binary(
    name = "libkelpie_emulator.so",
    linkopts = ["-Wl,-z,now"],
    linkshared = True,
    visibility = ["//visibility:public"],
    deps = ["//gc/rtm/emulator"],
)

exports_files(["docs/writing-a-plan.md"])

genrule(
    name = "deb",
    # It has the conformance suite.
    testonly = True,
    srcs = glob(["docs/**"]) + [
        "CHANGELOG.md",
        "README.md",
        ":kelpie",
        ":libkelpie_emulator.so",
        "//examples:sources",
        "//examples:suites",
        "//examples/marksweep:marksweep.cc",
        "//examples/shenandoah:libshenandoah.so",
        "//examples/shenandoah:shenandoah.cc",
        "//gc:header_files",
        "//plans:sources",
        "//tests/conformance:files",
        "//tools:benchmark_sources",
        "//tools:new-plan",
        "//tools/package:completion.bash",
        "//tools/package:kelpie-bench",
        "//tools/package:kelpie-plan",
        "//tools/package:kelpie.1",
        "//tools/package:kelpie.pc",
        "//vm/java:internal",
        "//vm/java:kelpie",
    ],
    outs = ["kelpie.deb"],
    cmd = "$(location //tools/package:make_deb.sh) $@ $(SRCS)",
    tools = ["//tools/package:make_deb.sh"],
    visibility = ["//tests:__subpackages__"],
)
