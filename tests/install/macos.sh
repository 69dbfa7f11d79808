#!/usr/bin/env bash
# The macOS recipes of `make install` and `make uninstall`, on a PATH that has no GNU-only tool.
# The libraries and install_name_tool are stand-ins, so this shows nothing about Apple's linker.
. tests/install/common.sh
version=$1
mkdir -p "$scratch"/{bin,target/release}
for tool in "$MAKE" awk cc chmod cp install ln mkdir rm rmdir sed; do
  ln -s "$(command -v "$tool")" "$scratch/bin"
done
printf '#!/bin/sh\necho Darwin\n' > "$scratch/bin/uname"
printf '#!/bin/sh\necho "$1 $2" >> "$3"\n' > "$scratch/bin/install_name_tool"
chmod +x "$scratch"/bin/{uname,install_name_tool}
touch "$scratch"/target/release/libregopt.{a,dylib}
lib=$scratch/prefix/lib

on_macos() {
  PATH=$scratch/bin CARGO_TARGET_DIR=$scratch/target \
    "$MAKE" -s CARGO=: CC="$(command -v cc)" BUILD="$scratch/build" PREFIX="$scratch/prefix" "$1" > /dev/null
}

on_macos install
[ "$(< "$lib/libregopt.dylib")" = "-id $lib/libregopt.0.dylib" ] || fail "the install name is wrong"
[ -f "$lib/libregopt.a" ] || fail "there is no static library"
grep -qF "/libregopt.$version.dylib" "$lib/cmake/regopt/regopt-config.cmake" || fail "CMake is not told of the dylib"
on_macos uninstall
[ -z "$(find "$scratch/prefix" ! -type d)" ] || fail "uninstall left files"
echo "The recipes for macOS need no GNU-only tool."
