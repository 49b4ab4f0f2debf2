# Each model, and its negative controls.
MODELS = {
    "chihuahua": [
        "LISTING_8",
        "LISTING_8_FENCED",
    ],
    "protocol": [
        "WITHOUT_FENCE",
        "WITHOUT_MUTATOR_TRANSACTIONS",
        "WITHOUT_SHADOW_COMPARISON",
        "WITHOUT_STACK_FIX_UP",
        "WITHOUT_WRITE_BARRIER",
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
    data = glob(["*.pml"]),
) for model, controls in MODELS.items() for arguments in [[model]] + [[model, name] for name in controls]]
