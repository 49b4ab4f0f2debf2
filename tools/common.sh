#!/usr/bin/env bash
# Sourced by the other tools: the Debian packages that they need, and how to install and build.
# shellcheck disable=SC2034  # The tools that source this use the lists.


BUILD_PACKAGES=(
  bazel-bootstrap bazel-rules-java dpkg-dev g++ openjdk-17-jdk-headless
  libasmjit-dev libboost-context-dev libfmt-dev libspdlog-dev libunicorn-dev libutfcpp-dev libzydis-dev
  nlohmann-json3-dev zlib1g-dev
)
REAL_PROGRAM_PACKAGES=(
  jython libclojure-java libderby-java libecj-java libgoogle-gson-java libh2-java libhsqldb-java
  libjackson2-databind-java libjakarta-annotation-api-java libjgit-java liblucene4.10-java librhino-java
  libsunflow-java libtomcat10-embed-java libxalan2-java libxerces2-java libzxing-core-java
)
TEST_PACKAGES=(
  clang-format-19 clang-tidy-19 libgmock-dev libgtest-dev linux-perf shellcheck spin
  pkg-config python3-flake8 python3-mypy visualvm
  "${REAL_PROGRAM_PACKAGES[@]}"
)
FUZZ_PACKAGES=(clang-19 libclang-rt-19-dev)
BENCH_PACKAGES=(python3-matplotlib python3-scipy "${REAL_PROGRAM_PACKAGES[@]}")

# For clang-tidy and editors, which read the source without Bazel.
SOURCE_FOLDERS=(gc plans jit vm tests examples tools)
GENERATED_SOURCES=(//vm/java:builtin_classes //gc/report:page)
CLANG_FLAGS=(
  -std=c++20 -I. "-I${KELPIE_GENERATED:-bazel-bin}" -w -DSPDLOG_COMPILED_LIB -DSPDLOG_FMT_EXTERNAL '-DKELPIE_REAL_PROGRAM_JARS=""' '-DKELPIE_VISUALVM_JAR=""'
  -idirafter /usr/lib/gcc/x86_64-linux-gnu/12/include # For backtrace.h.
)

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

# Runs Bazel in the checkout. It refuses a path with a space, so for such a checkout it works in a folder of links.
bazel() (
  if [[ $ROOT != *[[:space:]]* ]]; then
    cd "$ROOT" && exec bazel "$@"
  fi
  links=${XDG_CACHE_HOME:-$HOME/.cache}/kelpie/$(md5sum <<<"$ROOT" | cut -c1-16)
  mkdir -p "$links" && cd "$links" || exit
  for entry in "$ROOT"/* "$ROOT/.bazelrc"; do
    [[ ${entry##*/} == bazel-* || -L ${entry##*/} ]] || ln -s "$entry" .
  done
  for output in bazel-bin bazel-testlogs; do ln -sfn "$links/$output" "$ROOT/$output"; done
  exec bazel "$@"
)

# Builds targets in the checkout, with Bazel's output on standard error.
build() {
  bazel build --ui_event_filters=-info --noshow_loading_progress --show_result=0 \
    --show_progress_rate_limit=10 "$@" </dev/null >&2
}
