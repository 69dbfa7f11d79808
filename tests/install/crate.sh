#!/usr/bin/env bash
# Builds a Rust program against the output of `cargo package`, and against a git URL.
# Usage: crate.sh VERSION RELEASE DIRECTORY
. tests/install/common.sh
version=$1
# Apart from the library's own target directory, where a dependency would overwrite libregopt.so.
CARGO_TARGET_DIR=$(realpath -m "$3")
export CARGO_TARGET_DIR
scripts/share-dependencies "$2" "$CARGO_TARGET_DIR"
before=$(snapshot "$root")

consume() {
  rm -rf "$scratch/consumer"
  cp -r tests/install/rust "$scratch/consumer"
  cp Cargo.lock "$scratch/consumer"
  { cat tests/install/rust/Cargo.toml.in; echo "regopt = { $1 }"; } > "$scratch/consumer/Cargo.toml"
  (cd "$scratch/consumer" && $CARGO run --quiet --release)
}

$CARGO package --quiet --no-verify --allow-dirty
tar -xzf "$CARGO_TARGET_DIR/package/regopt-$version.crate" -C "$scratch"
unpacked=$scratch/regopt-$version
[ -f "$unpacked/LICENSE-MIT" ] && [ -f "$unpacked/LICENSE-APACHE" ] || fail "the crate lacks a licence"
as_packed=$(snapshot "$unpacked")
consume "path = \"$unpacked\""
require_untouched "$unpacked" "$as_packed"

# The link keeps the checkout's name, which may need escaping, out of the URL.
ln -s "$root" "$scratch/checkout"
consume "git = \"file://$scratch/checkout\", rev = \"$(git rev-parse HEAD)\""
require_untouched "$root" "$before"
echo "The crate works as a package and from a git URL."
