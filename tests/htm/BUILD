load("//tools/bazel:cc.bzl", "kelpie_test")
load(":mutant.bzl", "mutant")

MUTANTS = {
    "without_mutator_transactions": [
        ("//jit:back/emit_calls.cc", "a_.xbegin(aborted);", ""),
        ("//jit:back/assembler.cc", "  je(target);", "jmp(target);"),
    ],
    "without_shadow_comparison": [("//gc:htm/batch.cc", "if (!Repair()) return false;", "")],
    "without_stack_fix_up": [("//gc:htm/collection_set.cc", "root.Store(", "void(")],
    "without_write_barrier": [("//gc:htm/remembered_set.cc", "if (overflowed()) return;", "return;")],
    "without_snapshot_barrier": [("//gc:trace/snapshot.cc", "log->objects[log->size++] = object;", "")],
    "without_referent_barrier": [("//gc:trace/snapshot.cc", "KeepAlive(mutator, referent);", ";")],
    "without_watermark": [("//gc:stacks.cc", "thread.SetWatermark(next);", "")],
}

[mutant(name, edits) for name, edits in MUTANTS.items()]

# The mutants look for it beside themselves.
genrule(
    name = "emulator",
    srcs = ["//:libkelpie_emulator.so"],
    outs = ["libkelpie_emulator.so"],
    cmd = "cp $< $@",
)

kelpie_test(
    name = "transactions_test",
    size = "large",
    srcs = ["transactions_test.cc"],
    data = MUTANTS.keys() + [":emulator"],
    linkopts = ["-lgmock"],
    shard_count = 2,
    deps = [
        "//tests/support",
        "//tests/support:negative_control",
    ],
)
