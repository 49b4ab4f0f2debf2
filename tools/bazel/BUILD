load(":cc.bzl", "COPTS")
load(":precompiled.bzl", "precompiled_header")

exports_files(glob(["*.sh"]))

# Each file must still include what it uses: clang-tidy reads it without these.
precompiled_header(
    name = "libraries",
    copts = COPTS,
    includes = [
        "algorithm",
        "array",
        "atomic",
        "bit",
        "boost/container/small_vector.hpp",
        "chrono",
        "cmath",
        "cstdint",
        "cstring",
        "deque",
        "filesystem",
        "fmt/format.h",
        "fstream",
        "functional",
        "map",
        "memory",
        "mutex",
        "numeric",
        "optional",
        "random",
        "ranges",
        "set",
        "span",
        "sstream",
        "stdexcept",
        "string",
        "string_view",
        "thread",
        "tuple",
        "unordered_map",
        "utility",
        "vector",
    ],
    visibility = ["//visibility:public"],
)
