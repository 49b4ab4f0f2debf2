#!/usr/bin/env bash
# Usage: make_deb.sh OUTPUT.deb FILE...
# Puts each file where its name says that it belongs. Nothing in the package knows where it is installed.
set -euo pipefail
output=$1
shift
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/debian/kelpie
usr=$root/usr
home=$usr/lib/kelpie
umask 022

for file in "$@"; do
  case $file in
    */examples/*.so) install -D "$file" "$home/${file#*/bin/}" && strip --strip-debug "$home/${file#*/bin/}" ;;
    # The symbols stay, for crash reports.
    */kelpie | *.so) install -D "$file" "$home/${file##*/}" && strip --strip-debug "$home/${file##*/}" ;;
    */kelpie-plan) install -D "$file" "$home/kelpie-plan" ;;
    */conformance/*_test) install -D "$file" "$home/${file#*/bin/}" && strip --strip-debug "$home/${file#*/bin/}" ;;
    tools/new-plan | */jdk.sh | */kelpie-bench) install -D "$file" "$home/$file" ;;
    */kelpie.jar) install -D -m644 "$file" "$usr/share/java/kelpie.jar" ;;
    */kelpie.pc) install -D -m644 "$file" "$usr/share/pkgconfig/kelpie.pc" ;;
    */kelpie.1) install -D -m644 "$file" "$usr/share/man/man1/kelpie.1" ;;
    */completion.bash) install -D -m644 "$file" "$usr/share/bash-completion/completions/kelpie" ;;
    plans/* | *.py | *.jar | */real_jars.txt | *.toml | *.clj | *.jy | *.bzl) install -D -m644 "$file" "$home/${file#*/bin/}" ;;
    gc/*.h) install -D -m644 "$file" "$usr/include/kelpie/$file" ;;
    *) install -D -m644 "$file" "$usr/share/doc/kelpie/$file" ;;
  esac
done
mkdir "$usr/bin" "$root/DEBIAN"
ln -s ../lib/kelpie/kelpie ../lib/kelpie/kelpie-plan ../lib/kelpie/tools/package/kelpie-bench "$usr/bin"
ln -s ../../../lib/kelpie/plans "$usr/share/doc/kelpie/plans"
mkdir -p "$home/vm/java"
ln -s ../../../../share/java/kelpie.jar "$home/vm/java/kelpie.jar"

version=$("$usr/bin/kelpie" --version | cut -d' ' -f2)
manual=$usr/share/man/man1/kelpie.1
"$usr/bin/kelpie" --help | sed '1,2d; s/-/\\-/g' >"$work/options"
sed -i -e "/@OPTIONS@/{r $work/options" -e 'd}' -e "s/@VERSION@/$version/" "$manual" "$usr/share/pkgconfig/kelpie.pc"
gzip -9n "$manual"
for name in plan bench; do ln -s kelpie.1.gz "$usr/share/man/man1/kelpie-$name.1.gz"; done

touch "$work/debian/control"
libraries=$(cd "$work" && dpkg-shlibdeps -O --warnings=0 debian/kelpie/usr/lib/kelpie/{kelpie,*.so,tests/conformance/*_test})
cat >"$root/DEBIAN/control" <<END
Package: kelpie
Version: $version
Architecture: amd64
Maintainer: The Kelpie project
Section: java
Priority: optional
Installed-Size: $(du -sk --apparent-size "$usr" | cut -f1)
Depends: ${libraries#*=}, openjdk-17-jdk-headless, libfmt-dev
Recommends: g++, jython, libclojure-java, libderby-java, libecj-java, libgoogle-gson-java, libh2-java,
 libhsqldb-java, libjackson2-databind-java, libjakarta-annotation-api-java, libjgit-java,
 liblucene4.10-java, librhino-java, libsunflow-java, libtomcat10-embed-java, libxalan2-java,
 libxerces2-java, libzxing-core-java, python3-matplotlib, python3-scipy
Suggests: gdb, pkg-config
Description: small JVM for building and comparing garbage collectors
 Runs Java 17 programs under a collector that is chosen by a flag. New collectors
 can be built and checked with kelpie-plan, and compared with kelpie-bench.
END
SOURCE_DATE_EPOCH=1577836800 dpkg-deb --root-owner-group -Zgzip --build "$root" "$output" >/dev/null
