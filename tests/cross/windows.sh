#!/usr/bin/env bash
# Runs the examples, and the part of the C harness that needs no POSIX, on regopt.dll under wine.
# Usage: windows.sh DIRECTORY C_FLAG...
. tests/cross/common.sh
target=x86_64-pc-windows-gnu
compiler=x86_64-w64-mingw32-gcc

# rustc links these two objects into every DLL, and -Zbuild-std does not make them.
startup=$directory/startup
mkdir -p "$startup"
for name in rsbegin rsend; do
  RUSTC_BOOTSTRAP=1 /usr/bin/rustc --target $target --emit obj -o "$startup/$name.o" \
    "$(/usr/bin/rustc --print sysroot)/lib/rustlib/src/rust/library/rtstartup/$name.rs"
done
build_library $target $compiler -L "$startup"
$compiler -shared "$@" tests/cross/bcryptprimitives.c -o "$library/bcryptprimitives.dll"

# Wine keeps its files in the build directory, and offers to download nothing.
export WINEPREFIX=$directory/wine WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml,winemenubuilder.exe='
# Its drive Z: is a link to the root, which Cargo would follow when it lists the package's files.
trap 'wineserver --kill || true; rm -rf "$WINEPREFIX"' EXIT

sources=(tests/c/{harness,fixtures,bad_input,checkers,iteration,options,overflow,proxes,reentry,solves,threads}.c
  tests/c/{forms,maps,large_maps,bad_maps,bad_entries}.c)
# MinGW's printf knows %zu, but its warning goes by Microsoft's, which does not.
$compiler -std=c11 -O1 "$@" -Wno-format -Iinclude "${sources[@]}" \
  -L"$library" -lregopt -l:libwinpthread.a -o "$library/harness.exe"
wine "$library/harness.exe"
check_examples $compiler .exe wine "$@"
