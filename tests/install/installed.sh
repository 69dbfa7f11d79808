#!/usr/bin/env bash
# Stages an installation, moves it to its prefix as a package manager would, and builds against it.
. tests/install/common.sh
version=$1
prefix=$scratch/prefix
before=$(snapshot "$root")

quiet_make install PREFIX="$prefix" DESTDIR="$scratch/the stage"
[ ! -e "$prefix" ] || fail "DESTDIR was ignored"
mv "$scratch/the stage$prefix" "$prefix"
diff -r include "$prefix/include"
foreign=$({ nm -D --defined-only "$prefix/lib/libregopt.so"; nm -g --defined-only "$prefix/lib/libregopt.a"; } |
  awk 'NF == 3 && $3 !~ /^regopt_/')
[ -z "$foreign" ] || fail "these are exported too: $foreign"

cp -r tests/c tests/install/cmake "$scratch"
cd "$scratch"
needs() { readelf -d "$1" | sed -n 's/.*NEEDED.*\[\(libregopt.*\)\]/\1/p'; }

# The installed libraries are linked anew, so the whole harness runs on both.
export PKG_CONFIG_PATH=$prefix/lib/pkgconfig
pkg-config --exact-version="$version" regopt
$CC -Wall -Wextra -Werror -c c/*.c $(pkg-config --cflags regopt)
$CC ./*.o $(pkg-config --libs regopt) -lm -pthread -o shared
$CC ./*.o -static $(pkg-config --static --libs regopt) -o static
[ "$(needs shared)" = libregopt.so.0 ] || fail "the soname is not libregopt.so.0"
LD_LIBRARY_PATH=$prefix/lib ./shared
./static

cmake -S cmake -B cmake/out -DCMAKE_PREFIX_PATH="$prefix" -DVERSION="$version" > /dev/null
cmake --build cmake/out > /dev/null
[ -n "$(needs cmake/out/shared)" ] && [ -z "$(needs cmake/out/static)" ] || fail "CMake linked the wrong library"
cmake/out/shared
cmake/out/static

cd "$root"
touch "$prefix/lib/libother.so"
quiet_make uninstall PREFIX=/prefix DESTDIR="$scratch"
left=$(find "$prefix" ! -type d -printf '%P\n' -o -name '*regopt*' -print)
[ "$left" = lib/libother.so ] || fail "uninstall left: $left"
require_untouched "$root" "$before"
echo "The installed library works by pkg-config and by CMake."
