#!/usr/bin/env bash
# Compiles and runs each fenced block of C or C++ as a whole program. The MPI tests run those for MPI.
# Usage: run-blocks.sh DIRECTORY PAGE...
set -euo pipefail
directory=$1
shift
rm -rf "$directory"
mkdir -p "$directory"

awk -v directory="$directory" '
  file && /^ *```/ { close(file); file = ""; next }
  file { print > file }
  /^ *```(c|cpp) *$/ {
    page = FILENAME; sub(/.*\//, "", page)
    file = directory "/" page "-" FNR "." substr($1, 4)
    printf "#line %d \"%s\"\n", FNR + 1, FILENAME > file
  }' "$@"

count=0
for source in "$directory"/*; do
  if grep -q '#include.*regopt_mpi\.h' "$source"; then continue; fi
  compile=COMPILE_${source##*.}
  ${!compile} $FLAGS "$source" $LIBS -o "$directory/program"
  "$directory/program" > "$source.out" || { cat "$source.out"; echo "${source##*/} failed"; exit 1; }
  count=$((count + 1))
done
echo "$count programs of the manual ran."
[ "$count" -gt 0 ]
