#!/usr/bin/env bash
# Usage: check.sh MODEL [NAME]
# Checks the model exhaustively. With a name such as WITHOUT_FENCE, expects to find a violation instead.
set -euo pipefail
model=$(dirname "$(realpath "$0")")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp "$model"/*.pml "$work"
cd "$work"
spin ${2:+"-D$2"} -a "$1.pml"
gcc "-O$(($# == 1 ? 2 : 0))" -w -DSAFETY -DCOLLAPSE -o pan pan.c
./pan -m1000000 -w24 -n | tee result
if grep -q 'too small\|out of memory' result; then
  exit 1
elif [[ $# == 1 ]]; then
  grep -q 'errors: 0' result
else
  grep -q 'assertion violated' result
fi
