#!/usr/bin/env bash
# Checks that the crate, its tests and its dependencies need nothing later than Rust 1.88.
# Debian has no 1.88, so the compiler is 1.85 with the features that were stable by 1.88 switched on.
# Usage: check.sh DIRECTORY_OF_THE_OLD_RUST
. tests/install/common.sh
old=$(realpath "$1")
claimed=1.88
grep -qx "rust-version = \"$claimed\"" Cargo.toml || fail "Cargo.toml does not claim $claimed"
grep -qF "Rust $claimed or later" README.md || fail "the README does not claim $claimed"

latest=$($CARGO metadata --locked --format-version 1 | grep -o '"rust_version":"[0-9]*\.[0-9]*' |
  cut -d '"' -f 4 | sort -V | tail -n 1)
[ "$latest" = $claimed ] || fail "a dependency needs Rust $latest"

wrapper=$root/tests/msrv/with-features
echo 'pub fn zeros() -> [u8; 2] { [0; _] }' > "$scratch/later.rs"
said=$("$wrapper" "$old/rustc" --crate-type lib --out-dir "$scratch" "$scratch/later.rs" 2>&1) || true
[[ $said == *E0658* ]] || fail "syntax from Rust 1.89 was not refused: $said"

RUSTC=$old/rustc RUSTC_WORKSPACE_WRAPPER=$wrapper \
  $CARGO check --locked --all-targets --ignore-rust-version --target-dir "$old/target" ||
  fail "if the feature that it lacks was stable by $claimed, add it to $wrapper"
echo "Nothing needs a Rust later than $claimed."
