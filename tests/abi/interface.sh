#!/usr/bin/env bash
# Compares the interface with its record. `record` adds what is new, and never removes a line.
# Usage: interface.sh NAMES_PROGRAM LIBRARY check|record HEADER_DIRECTORY RECORD
set -euo pipefail
export LC_ALL=C
names=$1 library=$2 action=$3 headers=$4 record=$5

current=$({
  awk -f tests/abi/declarations.awk "$headers"/*.h &&
    nm -D --defined-only "$library" | awk '{ print "symbol", $3 }' &&
    grep -rhoE '[a-z][a-z0-9_]*' src/solver/options "$record" | sort -u | "$names"
} | sort)

lost=$(comm -23 <(sort "$record") - <<< "$current")
added=$(comm -13 <(sort "$record") - <<< "$current")
if [ -n "$lost" ]; then
  printf 'Removed or changed, which breaks programs that use regopt:\n%s\n' "$lost"
  exit 1
elif [ "$action" = record ]; then
  echo "$current" > "$record"
elif [ -n "$added" ]; then
  printf 'New. Run `make record-interface` to promise these for good:\n%s\n' "$added"
  exit 1
fi
