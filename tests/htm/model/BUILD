# Each model, and its negative controls. controls.txt says how each must fail.
MODELS = {
    "brief_pause": [
        "WITHOUT_AWAITING_HELPERS",
        "WITHOUT_CHECKED_COMMIT",
        "WITHOUT_FINISHING",
        "WITHOUT_POSTPONING",
        "WITHOUT_REMINDING",
        "WITHOUT_SWAPPING_SLOTS",
    ],
    "chihuahua": [
        "LISTING_8",
        "LISTING_8_FENCED",
    ],
    "collie": [
        "WITHOUT_PINNING_LOADS",
        "WITHOUT_PINNING_STACKS",
        "WITHOUT_PINNING_STORES",
    ],
    "generations": [
        "WITHOUT_AWAITING_THE_PAUSE",
        "WITHOUT_CATCHING_UP",
        "WITHOUT_DISTRUSTING_THE_LOG",
        "WITHOUT_EDGES_FROM_MARKING",
        "WITHOUT_FORGETTING_THE_LOG",
        "WITHOUT_FRESH_BARRIER",
        "WITHOUT_HOLDING_BACK",
        "WITHOUT_NOTING_EDGES",
        "WITHOUT_OLD_SNAPSHOT_BARRIER",
        "WITHOUT_SEARCHING_NEW_MEMORY",
        "WITHOUT_SLOT_LOG",
        "WITHOUT_YOUNG_SNAPSHOT_BARRIER",
    ],
    "healing": ["LISTING_9"],
    "protocol": [
        "WITHOUT_CHECKING_COVER_AT_THE_COMMIT",
        "WITHOUT_FENCE",
        "WITHOUT_MUTATOR_TRANSACTIONS",
        "WITHOUT_READING_THE_COUNTER_FIRST",
        "WITHOUT_SHADOW_COMPARISON",
        "WITHOUT_STACK_FIX_UP",
        "WITHOUT_WRITE_BARRIER",
    ],
    "slot_log": [
        "WITHOUT_FENCE_IN_FOLDING",
        "WITHOUT_PUTTING_BACK",
        "WITHOUT_STORING_FIRST",
    ],
    "watermark": [
        "WITHOUT_STACK_LOCK",
        "WITHOUT_WATERMARK",
    ],
}

[sh_test(
    name = arguments[-1].lower(),
    srcs = ["check.sh"],
    args = arguments,
    data = glob(["*.pml"]) + ["controls.txt"],
) for model, controls in MODELS.items() for arguments in [[model]] + [[model, name] for name in controls]]
