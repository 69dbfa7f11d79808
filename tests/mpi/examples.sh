#!/bin/sh
# examples.sh DEBLUR_MPI VARIABLES SAMPLES RANKS...: the example, and the manual's programs that
# split the variables and the samples, give their answer on any number of ranks.
set -eu
deblur=$1 variables=$2 samples=$3
shift 3

# objective RANKS PROGRAM...: it fails if the program reports over 12 reductions per iteration.
objective() {
  output=$(timeout -k 5 120 scripts/mpirun-local "$@") || exit
  echo "$output" | awk '/^reductions/ && $NF > 12 { print; exit 1 }' >&2 || exit
  echo "$output" | sed -n 's/^objective //p'
}

# expect VALUE RANKS PROGRAM...
expect() {
  expected=$1
  shift
  found=$(objective "$@")
  awk -v a="$found" -v b="$expected" 'BEGIN { exit !(b > 0 && (a / b - 1) ^ 2 <= 1e-16) }' && return
  echo "on ranks $*: objective \"$found\", not $expected" >&2
  exit 1
}

# No number of ranks but 1 divides this side, and one rank exchanges no halo.
serial=$(objective 1 "$deblur" 101)
for ranks; do
  expect "$serial" "$ranks" "$deblur" 101
  # The targets are 0 to 999. The first adds nothing, and each other target t adds t - 1/2.
  expect 499000.5 "$ranks" "$variables"
  # f is half the squared distance to (2, 3), so the solution is (1, 2).
  expect 4 "$ranks" "$samples"
done
echo "MPI examples: the same objective on ranks $*"
