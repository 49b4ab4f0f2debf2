#!/usr/bin/env bash
# Usage: embed.sh JDK_SCRIPT JAR...
# Prints the classes of the jars as C++ initialisers: {"name", "bytes"sv}.
set -euo pipefail
jdk=$("$1")
shift
classes=$(mktemp -d)
trap 'rm -rf "$classes"' EXIT
for jar in "$@"; do
  jar=$(realpath "$jar")
  (cd "$classes" && "$jdk/bin/jar" -J-XX:-UsePerfData --extract --file "$jar")
done
cd "$classes"
find . -name '*.class' -printf '%P\n' | LC_ALL=C sort | while read -r file; do
  echo "{\"${file%.class}\","
  od -An -v -to1 "$file" | sed 's/ /\\/g; s/.*/"&"/'
  echo '""sv},'
done
