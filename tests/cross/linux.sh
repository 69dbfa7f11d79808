#!/usr/bin/env bash
# Runs the C harness and the examples on another processor, under qemu-user.
# Usage: linux.sh DIRECTORY aarch64|i686 C_FLAG...
. tests/cross/common.sh
processor=$1
shift
compiler=$processor-linux-gnu-gcc
emulator=qemu-${processor/i686/i386}
build_library "$processor-unknown-linux-gnu" "$compiler"

export QEMU_LD_PREFIX=/usr/$processor-linux-gnu
# Without the first directory, the loader may take a C library of this machine's that does not suit it.
export QEMU_SET_ENV=LD_LIBRARY_PATH=$QEMU_LD_PREFIX/lib
flags=("$@" '-Wl,-rpath,$ORIGIN')
# The x87 unit gives the tests' own constants more digits than a double has, so that == would fail.
[ "$processor" != i686 ] || flags+=(-msse2 -mfpmath=sse)

# The tests in tests/c/process are left out: they cap the address space, which qemu-user ignores.
"$compiler" -std=c11 -D_POSIX_C_SOURCE=200809L -O1 -pthread "${flags[@]}" -Iinclude tests/c/*.c \
  -L"$library" -lregopt -lm -o "$library/harness"
"$emulator" "$library/harness"
check_examples "$compiler" .elf "$emulator" "${flags[@]}"
