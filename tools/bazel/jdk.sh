#!/usr/bin/env bash
# Prints the home of a JDK 17, looking where the launcher does.
set -euo pipefail
for home in "${JAVA_HOME:-}" /usr/lib/jvm/java-17-openjdk-amd64 /usr/lib/jvm/*; do
  if [[ -x $home/bin/javac ]] && grep -qs '^JAVA_VERSION="17[."]' "$home/release"; then
    echo "$home"
    exit
  fi
done
echo "no JDK 17 found; install openjdk-17-jdk-headless" >&2
exit 1
