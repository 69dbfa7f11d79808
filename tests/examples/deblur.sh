#!/bin/sh
# deblur.sh DEBLUR: the example restores a user's file, leaves that file alone, and names what is wrong.
set -eu
deblur=$1
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
photo="$folder/my photo.pgm" result=$folder/result.pgm

fail() {
  printf 'deblur: expected %s, but got\n%s\n' "$1" "$output" >&2
  exit 1
}

# gives BYTES OPTION...: the photo is restored to this file.
gives() {
  bytes=$1
  shift
  output=$("$deblur" "$photo" --output "$result" "$@" 2>&1) || fail "success with $*"
  output=$(od -c "$result")
  printf '%b' "$bytes" | cmp -s - "$result" || fail "$bytes"
}

# refused STATUS MESSAGE ARGUMENT...
refused() {
  expected=$1 message=$2 status=0
  shift 2
  output=$("$deblur" --output "$result" "$@" 2>&1) || status=$?
  case "$status $output" in "$expected "*"$message"*) ;; *) fail "\"$message\"" ;; esac
}

# A flat image is its own answer, even under a blur that is wider than it, and keeps its 16 bits.
echo 'P2 2 1 65535 16706 16706' > "$photo"
gives 'P5\n2 1\n65535\nABAB' --blur 4

# Each side of an edge moves by lambda over its width: 0.08/2 of 250, to 65 (A) and 97 (a).
edge='P2 4 3 250  55 55 107 107  55 55 107 107  55 55 107 107'
echo "$edge" > "$photo"
gives 'P5\n4 3\n250\nAAaaAAaaAAaa' --blur 0 --lambda 0.08
gives 'P5\n4 3\n250\n77kk77kk77kk' --blur 0 --lambda 0

ln -s "$photo" "$folder/symbolic.pgm"
ln "$photo" "$folder/hard.pgm"
for name in 'my photo' './my photo' symbolic hard; do
  refused 1 'this is the input' "$photo" --output "$folder/$name.pgm"
done
output=$(cat "$photo")
[ "$output" = "$edge" ] || fail "the input to be unchanged"

refused 1 "$folder/absent.pgm: No such file" "$folder/absent.pgm"
refused 1 "$folder: Is a directory" "$folder"
refused 1 "$folder/absent/out.pgm: No such file" "$photo" --output "$folder/absent/out.pgm"
refused 2 '--blur needs a number from 0 to 50, not "1,5"' "$photo" --blur 1,5
refused 2 '--lambda needs a number' "$photo" --lambda nan
refused 2 'usage' "$photo" --blur
refused 2 'usage' "$photo" "$photo"
echo 'P2 4 3 250 55' > "$photo"
refused 1 "$photo: the file is truncated" "$photo"
echo "deblur: all files are restored or refused"
