#!/bin/sh
# dataset.sh LOGISTIC: the example reads a table however it was saved, or says where it cannot.
set -eu
logistic=$1
file=$(mktemp)
trap 'rm -f "$file"' EXIT

plain='size,âge,label\n1.5,30,0\n2.5,41,1\n0.5,52,1\n3,20,0\n2,35,0\n1,33,1\n'
table() { printf '%b' "$plain"; }
table > "$file"
expected=$("$logistic" "$file")

fail() {
  printf 'dataset: %s, but got\n%s\n' "$1" "$output" >&2
  exit 1
}

# same FORM: standard input gives the plain table's result.
same() {
  cat > "$file"
  output=$("$logistic" "$file" 2>&1) || fail "$1 should be read"
  [ "$output" = "$expected" ] || fail "$1 should change nothing"
}

# refused MESSAGE: standard input gives this message, and status 1.
refused() {
  cat > "$file"
  code=0
  output=$("$logistic" "$file" 2>&1) || code=$?
  case "$code $output" in "1 $file: $1"*) ;; *) fail "expected \"$1\"" ;; esac
}

{ printf '\357\273\277'; table; } | same "a byte-order mark"
{ printf '\377\376'; table | iconv -f UTF-8 -t UTF-16LE; } | same "UTF-16LE"
{ printf '\376\377'; table | iconv -f UTF-8 -t UTF-16BE; } | same "UTF-16BE"
table | awk '{ printf "%s\r\n", $0 }' | same "CRLF"
table | tr '\n' '\r' | same "CR"
printf %s "$(table)" | same "no last newline"
table | awk '{ print "\n,,\n# a comment\n" $0 }' | same "blank lines and comments"
table | sed 's/,/ , /g; s/$/ ,/' | same "spaces and a last comma"
table | sed 's/[^,][^,]*/"&"/g' | same "quotes"
table | tr , '\t' | same "tabs"
table | tr ,. ';,' | same "semicolons and decimal commas"
table | tr ,. '\t,' | same "tabs and decimal commas"
table | sed 's/,/   /g' | same "columns aligned with spaces"
table | sed '1s/^/# /' | same "NumPy's header"
{ echo '# made by, a, script'; table | sed '1s/^/# /' | tr , ' '; } | same "NumPy's spaces"
{ echo '# made by, a, script'; table; } | same "a comment above the header"
{ echo 'sep=|'; table | tr , '|'; } | same "a declared separator"
{ echo '"sep=;"'; table | tr ,. ';,'; } | same "a declared separator in quotes"
table | awk -F, -v OFS=, '{ print $3, $1, $2 }' | same "the label first"
table | awk -F, -v OFS=, '{ print $1, $3, $2 }' | sed '1s/label/LABEL/' | same "the label between"
table | sed '2,$s/^\([0-9]\),/\1.0,/; 2,$s/^[0-9]\.[0-9]/&00/' | same "three decimals throughout"

# A comma in a name is no separator between semicolons, whether they are declared or not.
for first in 'sep=;' ''; do
  { echo "$first"; table | tr , ';' | sed '1s/size/size, cm/'; } > "$file"
  output=$("$logistic" "$file" 2>&1) || fail "a comma in a name should be read"
  [ "$(echo "$output" | sed 's/size, cm/size    /')" = "$expected" ] || fail "expected the same fit"
done

table | awk -F, -v OFS=, '{ print $3, $1, $2 }' | sed '1s/label/ill/' > "$file"
output=$("$logistic" "$file" 2>&1) || fail "the only column of 0 and 1 should be the label"
[ "$output" = "$file: taking ill as the label, since no other column has only 0 and 1
$expected" ] || fail "the choice of the label should be told"

table | sed '3s/2.5/n.a./' | refused 'line 3: size is "n.a."'
table | sed '3s/2.5/#N\/A/' | refused 'line 3: size is "#N/A"'
table | sed '3s/41/nan/' | refused 'line 3: âge is "nan"'
table | sed '3s/41/1e999/' | refused 'line 3: âge is "1e999"'
table | sed '3s/41//' | refused 'line 3: âge is ""'
table | sed '3s/41/"1,041"/' | refused 'line 3: âge is "1,041"'
table | tr ,. ';,' | sed '3s/41/1.041/' | refused 'line 3: âge is "1.041", but earlier'
table | sed '4s/,52//' | awk '{ printf "%s\r\n\r\n", $0 }' | refused 'line 7: the header has 3 fields'
table | sed '5s/^/"/' | refused 'line 5: field 1 opens a quote'
table | sed '2s/0$/2/' | refused 'line 2: the last column, label, is the label'
table | sed 's/^/1,/; 1s/1//' | refused 'line 1: column 1 has no name'
table | sed 1d | refused 'line 1: these are numbers'
table | sed 1d | tr ,. ';,' | refused 'line 1: these are numbers'
printf '34;1,5;0\n35;2,5;1\n36;0,5;0\n' | refused 'line 1: these are numbers'
table | sed '1d; 2s/30/NA/' | refused 'line 1: this ends with a label'
table | sed '1s/.*/# no names/' | refused 'line 2: these are numbers'
table | sed '3s/41/1.200/' | refused 'line 3: âge is "1.200", where '
table | tr ,. ';,' | sed '3s/41/1,200/' | refused 'line 3: âge is "1,200", where '
printf 'a;label\n1.200;0\n3.400;1\n' | refused 'line 2: a is "1.200", where '
{ echo 'sep=;'; table; } | refused 'line 2: the header must name'
{ echo 'Patients'; table; } | refused 'line 1: this is a title above the header in line 2'
{ printf 'Patients, 2024\nWard 3\n\n'; table | tr , ';'; } | refused 'line 1: this is a title above'
{ echo 'Patients, by size, and age'; table; } | refused 'line 1: line 2 has no numbers either'
table | awk '{ print } NR == 1 { print "cm,years,-" }' | refused 'line 1: line 2 has no numbers'
table | sed 's/^\(.*\),\([^,]*\)$/\2,\2,\1/; 1s/label,label/ill,old/' |
  refused 'line 2: the last column, âge, is the label: it must be 0 or 1, not 30; to choose'
table | sed 2q | refused 'rows of both labels'
printf 'PK\003\004\000' | refused 'this is not text'
refused 'there is no header' < /dev/null
echo "dataset: all forms are read or refused"
