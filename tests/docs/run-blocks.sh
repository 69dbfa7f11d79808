#!/usr/bin/env bash
# Compiles and runs each fenced block of one language in the manual as a whole program. The MPI
# tests run those for MPI.
# Usage: run-blocks.sh DIRECTORY c|cpp COMPILE_COMMAND... -- LINK_FLAG...
set -euo pipefail
directory=$1 language=$2 compile=()
shift 2
while [ "$1" != -- ]; do
  compile+=("$1")
  shift
done
shift
rm -rf "$directory"
mkdir -p "$directory"

awk -v directory="$directory" -v language="$language" '
  file && /^ *```/ { close(file); file = ""; next }
  file { print > file }
  NF == 1 && $1 == "```" language {
    page = FILENAME; sub(/.*\//, "", page)
    file = directory "/" page "-" FNR "." language
    printf "#line %d \"%s\"\n", FNR + 1, FILENAME > file
  }' README.md docs/*.md

count=0
for source in "$directory"/*; do
  if grep -q '#include.*regopt_mpi\.h' "$source"; then continue; fi
  "${compile[@]}" "$source" "$@" -o "$directory/program"
  "$directory/program" > "$source.out" || { cat "$source.out"; echo "${source##*/} failed"; exit 1; }
  count=$((count + 1))
done
echo "$count programs of the manual ran."
[ "$count" -gt 0 ]
