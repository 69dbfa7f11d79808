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
table | sed 2q | refused 'rows of both labels'
printf 'PK\003\004\000' | refused 'this is not text'
refused 'there is no header' < /dev/null
echo "dataset: all forms are read or refused"
