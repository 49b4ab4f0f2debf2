#!/usr/bin/env bash
# Sourced by the other tools: the Debian packages that they need, and how to install and build.

# shellcheck disable=SC2034  # The tools that source this use the lists.
BUILD_PACKAGES=(
  bazel-bootstrap bazel-rules-java g++ openjdk-17-jdk-headless
  libasmjit-dev libboost-context-dev libfmt-dev libspdlog-dev libunicorn-dev libzydis-dev
  nlohmann-json3-dev zlib1g-dev
)
TEST_PACKAGES=(
  clang-format-19 clang-tidy-19 libgmock-dev libgtest-dev shellcheck spin
  libgoogle-gson-java libh2-java liblucene4.10-java librhino-java libxalan2-java libxerces2-java
)
FUZZ_PACKAGES=(clang-19 libclang-rt-19-dev)

# The checkout.
ROOT=$(dirname "$(dirname "$(realpath "${BASH_SOURCE[0]}")")")

# Prints the comment at the top of the tool, and ends.
usage() {
  sed -n '1d; /^#/!q; s/^# \?//p' "$0" >&2
  exit 2
}

# Installs whichever of the named packages are missing, saying so on standard error.
install_missing() {
  if ! command -v dpkg-query >/dev/null; then
    echo "kelpie: this is not Debian, so these packages are assumed to be there: $*" >&2
    return
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    dpkg-query -W -f='${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed ||
      missing+=("$package")
  done
  ((${#missing[@]} != 0)) || return 0
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "kelpie: packages are missing; as root, run: apt-get install ${missing[*]}" >&2
      exit 1
    fi
    as_root=(sudo)
  fi
  echo "kelpie: installing${as_root[*]:+ with sudo}: ${missing[*]}" >&2
  "${as_root[@]}" apt-get update -qq </dev/null >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" </dev/null >&2
}

# Builds targets in the checkout, with Bazel's output on standard error.
build() {
  (cd "$ROOT" && bazel build --ui_event_filters=-info --noshow_loading_progress --show_result=0 \
    --show_progress_rate_limit=10 "$@" </dev/null >&2)
}
