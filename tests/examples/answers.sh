#!/bin/sh
# answers.sh DIRECTORY: runs the examples in it, and compares what they print with known answers.
set -eu
directory=$1

run() {
  example=$1
  shift
  output=$("$directory/$example" "$@")
}

fail() {
  printf '%s: expected %s in\n%s\n' "$example" "$1" "$output" >&2
  exit 1
}

# near TOLERANCE NAME=VALUE...: for each, a line "NAME number" has a number that near VALUE.
near() {
  tolerance=$1
  shift
  for pair; do
    echo "$output" | awk -v name="${pair%=*}" -v value="${pair#*=}" -v tolerance="$tolerance" '
      $1 == name && $2 ~ /^-?[0-9]/ && ($2 - value) ^ 2 <= tolerance ^ 2 { found = 1 }
      END { exit !found }' || fail "$pair within $tolerance"
  done
}

has() { echo "$output" | grep -Eq "$1" || fail "a line like $1"; }

# From Newton's method on the optimality conditions, which it met to 1e-17.
run logistic
near 1e-9 objective=0.108272780197
has '^objective 0\.[0-9]{10}$'
has '^evaluations [1-9][0-9]*$'
has '^accuracy 98.9% \(563 of 569\)$'
chosen="mean_texture mean_concave_points radius_error smoothness_error compactness_error \
fractal_dimension_error worst_radius worst_texture worst_area worst_smoothness worst_concavity \
worst_concave_points worst_symmetry"
[ "$(echo "$output" | awk '/^  / { print $1 }' | xargs)" = "$chosen" ] || fail "$chosen"

# Here the gradient is (-0.13, -0.01, 0.09, -0.73). Buying assets 0 and 3 gains more than its fee
# of 0.1, selling asset 2 gains more than 0.05, and no trade in asset 1 pays.
run custom_prox
near 1e-8 asset0=0.6 asset1=0.25 asset2=0 asset3=0.6 objective=-0.95925

# The residual y - level - spike is (-4, -8, 10, -6, -4, 3, 7, 5, -10, 7)/20. It is within 0.5, and
# reaches that at the spikes. Its partial sums are within 0.6, reach that at the jump, and end at 0.
run blocks
near 1e-7 objective=5.775
near 1e-4 level0=1.3 level1=1.3 level2=1.3 level3=1.3 level4=1.3 spike2=4.2
near 1e-4 level5=3.75 level6=3.75 level7=3.75 level8=3.75 level9=3.75 spike8=-3.25
[ "$(echo "$output" | grep -c '^spike')" -eq 2 ] || fail "two spikes"

# The data are exact, so the fit finds their parameters and pays for one term of the drift.
run least_squares
near 1e-4 x0=2 x1=0.7 x2=5 x4=0.3
near 0 x3=0 x5=0
near 1e-8 objective=0.01

# The seven terms of the Lorenz system, and no other. The noise leaves errors of about 0.01.
run discovery
near 0.03 dx/dt:x=-10 dx/dt:y=10 dy/dt:x=28 dy/dt:y=-1 dy/dt:xz=-1 dz/dt:z=-2.667 dz/dt:xy=1
[ "$(echo "$output" | wc -l)" -eq 7 ] || fail "seven terms"

# x - (7, 9, 0.5, 2) + (1, 1, 0.75, 1) = J'y, and (1, 1, 0.75, 1) is a subgradient of |x|_1.
run constraints
near 1e-5 x0=3 x1=4 x3=1.25 y0=-0.5 y1=0.25 objective=29.15625
near 0 x2=0 y2=0

# Both optima are from a primal-dual method with dense matrices, whose duality gap was below 4e-10.
run deblur --side 24 --blurred "$directory/card.pgm" --output "$directory/card-restored.pgm"
near 2e-7 objective=0.2279383428
near 0.02 psnr_before=11.18 psnr_after=12.10
has '^ +1 +[1-9][0-9]* +0\.[0-9]{8} +[0-9.]+$'
echo 'P2 5 3 9  0 1 7 9 9  0 2 8 9 6  1 1 3 4 2' > "$directory/wide.pgm"
run deblur "$directory/wide.pgm" --blur 1 --lambda 0.01 --output "$directory/wide-restored.pgm"
near 2e-7 objective=0.2052754885

# The last row of the paper's table, and its three counts.
run worst_case
has '^11 +5\.0[0-9]* +2\.6 +0\.33 +1000 +2\.000$'
has '^1/3 .* 11 +11 '
has '^1/10 .* 166 +166 '
has '^1/20 .* 778 +778 '
echo "examples: all answers are right"
