# Sourced from the top of the checkout. Gives a scratch directory outside it.
set -euo pipefail
root=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

fail() {
  echo "$0: $*" >&2
  exit 1
}

# A make started here must not inherit directories that were meant for a real installation.
unset MAKEFLAGS DESTDIR PREFIX LIBDIR INCLUDEDIR

# Runs make on the libraries as they have been built.
quiet_make() { "$MAKE" -s --old-file=library ${BUILD:+BUILD="$BUILD"} "$@" > /dev/null; }

# Lists the files of a source tree with their times, but for the places that a build may write to.
snapshot() {
  find "$1" \( -path "$1/target" -o -path "$1/build" -o -name .git \) -prune -o ! -type d -printf '%P %T@\n' | sort
}

# Usage: require_untouched TREE SNAPSHOT
require_untouched() {
  diff <(echo "$2") <(snapshot "$1") || fail "the build wrote into $1"
}
