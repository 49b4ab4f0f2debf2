load("//tools/bazel:cc.bzl", "kelpie_library")

# tools/fuzz builds these with Clang. This only keeps them compiling.
[kelpie_library(
    name = fuzzer,
    srcs = [fuzzer + ".cc"],
    deps = ["//vm/classfile"],
) for fuzzer in [
    "class_file_fuzzer",
    "jimage_fuzzer",
]]
