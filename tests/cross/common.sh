# Sourced from the top of the checkout, with the directory to build in as the first argument.
set -euo pipefail
mkdir -p "$1"
directory=$(realpath "$1")
shift

# Usage: build_library TARGET LINKER [RUSTC_OPTION...]. It sets `library` to the directory of the result.
# Debian's Rust is used, since it comes with the source of its standard library.
build_library() {
  RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 /usr/bin/cargo rustc --release --locked --lib --crate-type cdylib \
    -Zbuild-std --target "$1" --target-dir "$directory" --config "target.$1.linker='$2'" -- -D warnings "${@:3}"
  library=$directory/$1/release
}

# Usage: check_examples COMPILER SUFFIX EMULATOR FLAG... The examples must give their known answers.
check_examples() {
  local compiler=$1 suffix=$2 emulator=$3 name
  shift 3
  for name in logistic custom_prox least_squares discovery constraints blocks deblur worst_case; do
    "$compiler" -std=c99 -O2 "$@" -Iinclude -Ic_examples c_examples/{$name,dataset,pgm,slow_function,test_card}.c \
      -L"$library" -lregopt -lm -o "$library/$name$suffix"
    # Windows ends its lines with a carriage return.
    printf '#!/bin/bash\nset -o pipefail\n%s "$0%s" "$@" | tr -d "\\r"\n' "$emulator" "$suffix" > "$library/$name"
    chmod +x "$library/$name"
  done
  tests/examples/answers.sh "$library"
}
