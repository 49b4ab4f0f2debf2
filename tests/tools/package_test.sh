#!/usr/bin/env bash
# The package works wherever it is unpacked, and from any folder.
set -euxo pipefail
package=$(realpath kelpie.deb)
cd "$TEST_TMPDIR"
dpkg-deb --field "$package" Depends | grep 'libunicorn2.*openjdk-17-jdk-headless'
dpkg-deb --extract "$package" unpacked
usr=$PWD/unpacked/usr
examples=$usr/share/doc/kelpie/examples

read -ra flags < <(PKG_CONFIG_PATH=$usr/share/pkgconfig pkg-config --cflags kelpie)
g++ -shared -fPIC "${flags[@]}" "$examples/marksweep/marksweep.cc" -o libmarksweep.so
zcat "$usr/share/man/man1/kelpie.1.gz" | grep -F 'plan\-library'
test -s "$usr/share/java/kelpie.jar"

cp "$examples/LinkedList.java" .
mv unpacked 'moved élsewhere'
PATH="$PWD/moved élsewhere/usr/bin:$PATH"
for options in --htm=emulated '--plan-library=libmarksweep.so --plan=marksweep'; do
  # shellcheck disable=SC2086  # It is to be split.
  [[ $(kelpie $options LinkedList.java) == 'all 129 nodes hold the right values' ]]
done

# shellcheck source=tools/package/completion.bash
source 'moved élsewhere/usr/share/bash-completion/completions/kelpie'
COMP_WORDS=(kelpie --plan '=' se)
COMP_CWORD=3
_kelpie kelpie
[[ ${COMPREPLY[*]} == semispace ]]
