#!/usr/bin/env bash
# Usage: check.sh MODEL [CONTROL]
# Checks the model exhaustively. With a control such as WITHOUT_FENCE, expects to find a fault instead:
# the one that controls.txt gives for it, and for no other.
set -euo pipefail
model=$(dirname "$(realpath "$0")")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp "$model"/*.pml "$work"
cd "$work"
# A model that freezes a thread checks for deadlock by itself, and is beyond partial order reduction.
reduction=() options=()
if grep -q 'provided (frozen' "$1.pml"; then reduction=(-DNOREDUCE) options=(-E); fi
spin ${2:+"-D$2"} -a "$1.pml"
gcc "-O$(($# == 1 ? 2 : 0))" -w -DSAFETY -DCOLLAPSE "${reduction[@]}" -o pan pan.c
./pan -m1000000 -w24 -n "${options[@]}" | tee result
if grep -q 'too small\|out of memory' result; then exit 1; fi
if grep -q 'errors: 0' result; then exit $(($# != 1)); fi

fault=$(spin ${2:+"-D$2"} -t -T -B "$1.pml" | sed -n 's/^fault: //p' | sed -n 1p)
echo "fault: $fault"
[[ -n $fault && $(grep -F ": $fault" "$model/controls.txt") == "$1 ${2:-}: $fault" ]]
