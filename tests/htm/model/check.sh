#!/usr/bin/env bash
# Checks the model exhaustively. With a name such as WITHOUT_FENCE, expects to find a violation instead.
set -euo pipefail
model=$(dirname "$(realpath "$0")")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp "$model"/*.pml "$work"
cd "$work"
spin ${1:+"-D$1"} -a protocol.pml
gcc "-O$(($# == 0 ? 2 : 0))" -w -DSAFETY -DCOLLAPSE -o pan pan.c
./pan -m1000000 -w24 -n | tee result
if grep -q 'too small\|out of memory' result; then
  exit 1
elif [[ $# == 0 ]]; then
  grep -q 'errors: 0' result
else
  grep -q 'assertion violated' result
fi
