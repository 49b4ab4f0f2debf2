"""Repositories that Bazel would otherwise download. With them the build needs no network."""

def _forwarding_rules(rules):
    return "".join(["def {0}(**kwargs):\n    native.{0}(**kwargs)\n\n".format(r) for r in rules])

def _generated_repository_impl(ctx):
    for path, text in ctx.attr.files.items():
        ctx.file(path, text)

_generated_repository = repository_rule(
    implementation = _generated_repository_impl,
    attrs = {"files": attr.string_dict()},
)

def kelpie_repositories():
    """Defines what Debian's Bazel 4 expects to find. Call it from WORKSPACE."""

    # Debian's rules_cc is too new for its Bazel, so forward to the native rules.
    _generated_repository(
        name = "rules_cc",
        files = {
            "cc/BUILD": "",
            "cc/defs.bzl": _forwarding_rules([
                "cc_binary",
                "cc_import",
                "cc_library",
                "cc_proto_library",
                "cc_test",
                "cc_toolchain",
                "cc_toolchain_suite",
            ]),
        },
    )
    native.local_repository(name = "rules_java", path = "/usr/share/bazel/rules/java")

    # Every test rule depends on these two targets, though only `bazel coverage` runs them.
    _generated_repository(
        name = "remote_coverage_tools",
        files = {"BUILD": "".join([
            'filegroup(name = "%s", visibility = ["//visibility:public"])\n' % name
            for name in ["coverage_report_generator", "lcov_merger"]
        ])},
    )
