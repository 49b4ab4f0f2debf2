"""Precompiles the libraries' headers that most files use, which saves about a second for each."""

load("@bazel_tools//tools/cpp:toolchain_utils.bzl", "find_cpp_toolchain")

def _precompiled_header(ctx):
    toolchain = find_cpp_toolchain(ctx)
    features = cc_common.configure_features(ctx = ctx, cc_toolchain = toolchain)
    header = ctx.actions.declare_file(ctx.label.name + ".h")
    ctx.actions.write(header, "".join(["#include <%s>\n" % name for name in ctx.attr.includes]))
    files = [header]

    # GCC takes whichever file in the folder was compiled with the options that it has itself.
    for pic in [False, True]:
        output = ctx.actions.declare_file("%s.gch/%s" % (header.basename, "pic" if pic else "plain"))
        step = dict(feature_configuration = features, action_name = "c++-compile")
        variables = cc_common.create_compile_variables(
            feature_configuration = features,
            cc_toolchain = toolchain,
            source_file = header.path,
            output_file = output.path,
            user_compile_flags = ctx.fragments.cpp.copts + ctx.attr.copts + ["-xc++-header"],
            use_pic = pic,
        )
        ctx.actions.run(
            executable = cc_common.get_tool_for_action(**step),
            arguments = cc_common.get_memory_inefficient_command_line(variables = variables, **step),
            inputs = depset([header], transitive = [toolchain.all_files]),
            outputs = [output],
            use_default_shell_env = True,
        )
        files.append(output)
    return [CcInfo(compilation_context = cc_common.create_compilation_context(headers = depset(files)))]

precompiled_header = rule(
    implementation = _precompiled_header,
    attrs = {
        "copts": attr.string_list(),
        "includes": attr.string_list(),
        "_cc_toolchain": attr.label(default = "@bazel_tools//tools/cpp:current_cc_toolchain"),
    },
    fragments = ["cpp"],
    toolchains = ["@bazel_tools//tools/cpp:toolchain_type"],
)
