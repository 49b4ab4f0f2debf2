load("//tools/bazel:cc.bzl", "kelpie_test")
load(":mutant.bzl", "mutant")

METERED = ["malloc", "realloc", "free", "memcpy", "memmove", "memset", "memcmp", "munmap", "madvise", "_ZNK6kelpie3jit14CompiledMethod11SafepointAtEm"]

MARKER = ["//gc:trace/" + file for file in ["trace_worker.h", "trace.h", "marker.h", "marker.cc"]]

NO_COUNTER = ("//jit:back/assembler.cc", "mov(x86::r11, target.attempt_counter);", "jmp(begun);")

# Or it would find what is wrong with the compiler's transactions, and turn them off.
NO_SELF_TEST = ("//jit:back/transaction_check.cc", "  CodeCache cache;", "return; CodeCache cache;")

MUTANTS = {
    "without_mutator_transactions": [
        ("//jit:back/assembler.cc", "xbegin(aborted);", "jmp(begun);"),
        ("//jit:back/assembler.cc", "  je(target);", "jmp(target);"),
        NO_SELF_TEST,
    ],
    "without_reading_the_counter": [NO_COUNTER, NO_SELF_TEST],
    "without_checking_cover": [("//plans:htm/attempts.cc", "if (!AllAreCovered(attempt)) gc::XAbort<gc::Reason::kNotCovered>();", "")],
    "without_forecast": [("//plans:htm/collection_set.cc", "forecast.epoch <= epoch", "false")],
    "without_shadow_comparison": [("//plans:htm/shadow.cc", "copied_ && !Repair()", "false")],
    "without_stack_fix_up": [("//plans:htm/collection_set.cc", "root.Store(", "void(")],
    "without_write_barrier": [("//plans:htm/remembered_set.cc", "if (overflowed()) return;", "return;")],
    "without_snapshot_barrier": [("//gc:trace/snapshot.cc", "log.size.store(size + 1, std::memory_order_release);", "")],
    "without_referent_barrier": [("//gc:trace/snapshot.cc", "KeepAlive(mutator, referent);", ";")],
    "without_slot_log": [("//gc:trace/slot_log.cc", "    visit(slots);", "")],
    "without_young_snapshot_barrier": [("//plans:htm/generations.cc", "young_.snapshot().KeepAlive(mutator, overwritten);", ";")],
    "without_edges_from_marking": [("//plans:htm/young_cycle.cc", "{ p_.remembering.Defer(edges); }", "{}")],
    "without_holding_back": [("//plans:htm/remembering.cc", "void(held_back_.Add(slot))", "void()")],
    "without_searching_new_memory": [("//plans:htm/remembering.cc", "SearchNewMemory(memory);", "")],
    "without_catching_up": [("//plans:htm/remembering.cc", "slots) File(slot.address(), slot.Load());", "slots);")],
    "without_noting_edges": [("//plans:htm/generations.cc", "remembering_.NoteEdge(slot, target);", ";")],
    "without_fresh_barrier": [("//plans:htm/generations.cc", "remembering_.FreshFilter()", "gc::Filter::Never()")],
    "without_yieldpoints_ending_freshness": [("//jit:opt/fresh_objects.cc", "case Op::kCall: return true;", "case Op::kCall: return node.op == Op::kNew;")],
    "without_postponing": [("//gc:mutators/brief_pause.cc", "      Postpone(state);", "")],
    "without_finishing": [("//gc:mutators/brief_pause.cc", "now - changed > kTimeToCommit &&", "false &&")],
    "without_checked_commit": [("//gc:mutators/brief_pause.cc", "const bool prepared = job_->prepare();", "const bool prepared = job_->prepare(); state_.store({seen.attempt, Phase::kPreparing}); failures_.store(0);")],
    "without_keepers_of_instances": [(MARKER, "Shade(Ref(shape.keeper));", "")],
    "without_keepers_of_frames": [("//vm:threads/frames.cc", "visit(group.root());", ";")],
    "without_watermark": [("//gc:mutators/stacks.cc", "thread.SetWatermark(next);", "")],
}

[mutant(name, edits) for name, edits in MUTANTS.items()]

# Builds that count the work between polls: a sound one, and one whose long copies never poll.
[mutant(
    name,
    edits,
    srcs = ["meter.cc"],
    linkopts = ["-Wl,--wrap=" + function for function in METERED],
) for name, edits in {
    "metered": [],
    "metered_without_polls": [(["//vm:objects/copying.h", "//vm:objects/copying.cc"], "if (done != 0) t.Poll();", "")],
}.items()]

kelpie_test(
    name = "pauses_test",
    size = "large",
    srcs = ["pauses_test.cc"],
    data = [
        "metered",
        "metered_without_polls",
    ],
    linkopts = ["-lgmock"],
    deps = ["//tests/support"],
)

mutant("with_a_wrong_sequence", [NO_COUNTER])

kelpie_test(
    name = "self_test_test",
    srcs = ["self_test_test.cc"],
    data = [
        "with_a_wrong_sequence",
        ":emulator",
    ],
    linkopts = ["-lgmock"],
    deps = ["//tests/support"],
)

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
    linkopts = ["-lgmock"],
    shard_count = 2,
    deps = [
        "//gc:rtm",
        "//tests/support",
    ],
)

kelpie_test(
    name = "controls_test",
    size = "large",
    srcs = ["controls_test.cc"],
    data = MUTANTS.keys() + [":emulator"],
    linkopts = ["-lgmock"],
    deps = [
        "//tests/support",
        "//tests/support:negative_control",
    ],
)
