workspace(name = "kelpie")

load("//tools/bazel:repositories.bzl", "kelpie_repositories")

kelpie_repositories()
