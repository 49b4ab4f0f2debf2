#!/usr/bin/env bash
# Usage: javac.sh JDK_SCRIPT OUTPUT.jar JAVAC_ARGUMENTS...
# Compiles with every lint check on, into a jar that is the same each time.
set -euo pipefail
jdk=$("$1")
output=$2
shift 2
classes=$(mktemp -d)
trap 'rm -rf "$classes"' EXIT
"$jdk/bin/javac" -J-XX:TieredStopAtLevel=1 -J-XX:+UseSerialGC -J-XX:-UsePerfData -encoding UTF-8 -Xlint:all,-path -Werror \
  -d "$classes" "$@"
"$jdk/bin/jar" -J-XX:-UsePerfData --create --no-manifest --date=2020-01-01T00:00:00Z --file "$output" -C "$classes" .
