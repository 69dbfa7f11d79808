#!/usr/bin/env bash
# `make test` on goals made up here: what it runs, what it reports, and its exit status.
. tests/install/common.sh
unset NO_SKIP

# JULIA names a program that is not there, so julia is a missing tool on any machine.
export JULIA=$scratch/absent
cat > "$scratch/goals.mk" <<'GOALS'
NEEDS.lacking := julia
WANTS.partial := julia
good partial lacking: ; @echo "ran $@"
bad: ; @false
GOALS

# Usage: try passes|fails MAKE_ARGUMENT...
try() {
  local status=passes
  said=$(MAKEFILES=$scratch/goals.mk "$MAKE" -s --old-file=library "${@:2}" 2>&1) || status=fails
  [ $status = "$1" ] || fail "make ${*:2} $status: $said"
}
says() { grep -q "$1" <<< "$said" || fail "no line like \"$1\" in: $said"; }

try passes test TESTS="lacking good"
says '^  skipped  lacking (needs julia)$'
says '^  passed   good$'
says 'make install-tools TOOLS="julia"'
says '^1 passed, 0 failed, 1 skipped$'
[[ $said != *"ran lacking"* ]] || fail "a goal ran without its tool"

try passes test TESTS=partial
says '^ran partial$'
says '^  skipped  a part of partial (needs julia)$'

try fails test TESTS="bad good"
says '^  FAILED   bad$'
says '^1 passed, 1 failed, 0 skipped$'

try passes test TESTS=good NO_SKIP=1
try fails test TESTS="good lacking" NO_SKIP=1
try fails test TESTS=partial NO_SKIP=1
try fails test TESTS=good NEEDS.good=misspelt
try fails lacking TESTS=lacking
says 'needs julia'
echo "make test reports what passed, failed and was skipped."
