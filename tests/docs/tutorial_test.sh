#!/usr/bin/env bash
# Each block of C++ in the tutorial must be part of the source file that it names, to the letter.
set -euo pipefail
blocks=0
previous=
while IFS= read -r line; do
  if [[ $line == '```cpp' ]]; then
    file=${previous#'<!-- from '}
    file=${file%' -->'}
    code=
    while IFS= read -r line && [[ $line != '```' ]]; do code+=$line$'\n'; done
    if [[ $(<"$file") != *"$code"* ]]; then
      printf 'docs/writing-a-plan.md has this, and %s does not:\n%s' "$file" "$code"
      exit 1
    fi
    blocks=$((blocks + 1))
  fi
  previous=$line
done <docs/writing-a-plan.md
((blocks > 0))
