# The protocol itself, and then the negative controls.
[sh_test(
    name = (without or "protocol").lower(),
    srcs = ["check.sh"],
    args = [without] if without else [],
    data = glob(["*.pml"]),
) for without in [
    "",
    "WITHOUT_FENCE",
    "WITHOUT_MUTATOR_TRANSACTIONS",
    "WITHOUT_SHADOW_COMPARISON",
    "WITHOUT_STACK_FIX_UP",
    "WITHOUT_WRITE_BARRIER",
]]
