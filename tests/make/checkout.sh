#!/usr/bin/env bash
# The goals in a checkout whose path has spaces, on a machine that has none of the optional tools.
# Cargo is left out, for its time: the copy gets the libraries in RELEASE.
# Usage: checkout.sh RELEASE
. tests/install/common.sh
unset BUILD CXX JULIA MPICC NO_SKIP REGOPT_DATA TESTS
copy="$scratch/regopt copy, it's & (2)"
export CARGO_TARGET_DIR="$scratch/regopt target"
mkdir -p "$copy" "$CARGO_TARGET_DIR/release" "$scratch"/{regopt,bin}
touch "$scratch/regopt/precious" "$CARGO_TARGET_DIR/precious"
cp "$1"/libregopt.{so,a} "$CARGO_TARGET_DIR/release"
tar -c --exclude=./target --exclude=./build --exclude=./.git --exclude=mnist5k.u8 . | tar -x -C "$copy"

# The same PATH without the optional tools, and with installers that only leave a trace.
IFS=: read -ra directories <<< "$PATH"
for directory in "${directories[@]}"; do
  ln -s "$directory"/* "$scratch/bin" 2> /dev/null || true
done
(cd "$scratch/bin" && rm -f ./*++* cmake git julia mpi* pkg-config pkgconf python* qemu* valgrind apt* dpkg* pip* sudo cargo)
for installer in apt apt-get dpkg pip pip3 sudo; do
  printf '#!/bin/sh\necho %s >> "%s"\nexit 1\n' $installer "$scratch/installers" > "$scratch/bin/$installer"
  chmod +x "$scratch/bin/$installer"
done
ln -s "$(type -P true)" "$scratch/bin/cargo"
PATH=$scratch/bin
cd "$copy"
before=$(snapshot .)

# No recipe may hold the checkout's own path. This also covers the goals that cannot run here.
read -ra goals <<< "$({ "$MAKE" -pq library || true; } | sed -n 's/^\.PHONY: //p')"
[ ${#goals[@]} -gt 40 ] || fail "the goals were not found"
recipes=$("$MAKE" --dry-run --no-print-directory "${goals[@]}" 2> "$scratch/errors") || fail "$(< "$scratch/errors")"
! grep -F "$scratch" <<< "$recipes" || fail "those recipes hold an absolute path"

cp data/wdbc.csv "$scratch/it's \"my\" data.csv"
"$MAKE" -s run DATA="$scratch/it's \"my\" data.csv" | grep '^accuracy' > /dev/null || fail "make run failed"
"$MAKE" -s install PREFIX="$scratch/a prefix" > /dev/null
[ -f "$scratch/a prefix/lib/libregopt.so" ] || fail "make install failed"

# Every test that claims to need no optional tool must pass. This one is made to skip itself.
said=$("$MAKE" -s test NEEDS.test-checkout=git 2>&1) || fail "make test failed without the optional tools: $said"
for line in '^  passed   test-examples' '^  skipped  test-julia' '^  skipped  test-cpp' 'make install-tools'; do
  grep -q "$line" <<< "$said" || fail "no line like \"$line\" in: $said"
done
for goal in lint run-mpi run-eigen crosscheck fuzz; do
  said=$("$MAKE" -s $goal 2>&1) && fail "make $goal passed without its tools"
  [[ $said == *"make install-tools"* ]] || fail "make $goal gave no advice: $said"
done
[ ! -e "$scratch/installers" ] || fail "these were called: $(< "$scratch/installers")"

mkdir target
"$MAKE" -s clean
[[ ! -e build && ! -e target ]] || fail "make clean left its own files"
[[ -e $scratch/regopt/precious && -e $CARGO_TARGET_DIR/precious ]] || fail "make clean deleted another's files"
require_untouched . "$before"
echo "The goals work in a path with spaces, and without the optional tools."
