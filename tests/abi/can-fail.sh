#!/usr/bin/env bash
# Shows that the check of the interface, whose command is given, sees each kind of change.
set -euo pipefail
tool=("$@")
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT

# Usage: after FILE SED_SCRIPT ACTION EXPECTED, where EXPECTED is the start of the complaint, or "passed".
after() {
  cp include/*.h tests/abi/interface.txt "$copy"
  sed -i "$2" "$copy/$1"
  local said
  said=$("${tool[@]}" "$3" "$copy" "$copy/interface.txt") && said=passed
  [[ $said == "$4"* ]] || { echo "After $2 on $1, expected \"$4\" but got: $said"; exit 1; }
}

after regopt.h '/^regopt_error regopt_set_l0(/d' check Removed
after regopt.h 's/size_t max_nonzeros/int32_t max_nonzeros/' check Removed
after regopt.h 's/(const char \*line, /(char *line, /' check Removed
after regopt.h 's/int32_t regopt_status;/int64_t regopt_status;/' check Removed
after regopt.h 's/REGOPT_ERROR_BUSY -13/REGOPT_ERROR_BUSY -31/' record Removed
after regopt.h 's/int32_t by_columns;/int64_t by_columns;/' check Removed
after regopt.h 's/_fn jprod;/_fn jtprod;/; t; s/_fn jtprod;/_fn jprod;/' check Removed
after regopt.h 's/^} regopt_map;/  double more;\n&/' record Removed
after regopt.h 's/size_t max_nonzeros/size_t most/' check passed
after regopt.h '$a #define REGOPT_NEW 1' check New
after regopt.h '$a #define REGOPT_NEW 1' record passed
for gone in 'symbol regopt_gone' 'option gone real' 'option atol int' 'value method gone' 'result gone int'; do
  after interface.txt "\$a $gone" check Removed
done
after interface.txt '/^option atol/d' check New
