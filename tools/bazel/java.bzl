"""Java with the installed javac. Bazel's own Java rules would download a toolchain."""

def java_jar(name, srcs, deps = [], system_jars = [], javacopts = [], **kwargs):
    """Builds NAME.jar. `deps` are other java_jar targets, and `system_jars` are absolute paths."""
    class_path = ["$(location %s)" % dep for dep in deps] + system_jars
    native.genrule(
        name = name,
        srcs = srcs + deps,
        outs = [name + ".jar"],
        cmd = " ".join(
            ["$(location //tools/bazel:javac.sh) $(location //tools/bazel:jdk.sh) $@"] +
            (["-cp", ":".join(class_path)] if class_path else []) +
            javacopts +
            ["$(location %s)" % src for src in srcs],
        ),
        tools = ["//tools/bazel:javac.sh", "//tools/bazel:jdk.sh"],
        **kwargs
    )
