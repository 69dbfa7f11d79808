# Checks that a page quotes a program and its output truly.
# Usage: awk -f quotations.awk PROGRAM.c OUTPUT PAGE.md
#
# A block "c excerpt" must be consecutive lines of the program, but for their indentation. Each line of
# a block "text output" must come later in the output than the one before it. The path of a solve
# depends on the processor's rounding, so counts of evaluations need only be near, and of a block
# "text log" only the titles, iteration 0 and the closing message must occur.

BEGIN {
  # Wide enough for another processor's path, and narrow enough to keep the page's comparisons true.
  EVALUATIONS_SLACK = 0.15
  # The objectives of solves that stop early differ more than those at a solution, which are exact.
  EARLY_OBJECTIVE_SLACK = 0.01
}

function fail(why) { printf "%s:%d: %s\n", FILENAME, FNR, why; failed = 1 }

function near(a, b, slack) { return (a - b) ^ 2 <= (slack * b) ^ 2 }

# Lines about a solve read "TITLE: STATUS, objective VALUE, evaluations COUNT".
function same(quoted, real,    q, r, slack) {
  if (split(quoted, q, /, (objective|evaluations) /) != 3) return quoted == real
  if (split(real, r, /, (objective|evaluations) /) != 3 || q[1] != r[1]) return 0
  slack = q[1] ~ /^rtol|max_iter$/ ? EARLY_OBJECTIVE_SLACK : 0
  return near(r[2], q[2], slack) && near(r[3], q[3], EVALUATIONS_SLACK)
}

function find_in_output(line,    k) {
  for (k = reached + 1; k <= printed; k++)
    if (same(line, output[k])) { reached = k; return }
  fail("the program does not print this")
}

{ line = $0; sub(/^ +/, "", line) }
FILENAME == ARGV[1] { program = program "\n" line; next }
FILENAME == ARGV[2] { output[++printed] = line; next }

kind && /^```/ {
  if (kind == "excerpt" && !index(program "\n", excerpt "\n")) fail("the program does not have this")
  kind = excerpt = ""
  next
}
/^```(c excerpt|text output|text log)$/ { kind = $2; blocks[kind]++; next }
kind == "excerpt" { excerpt = excerpt "\n" line }
kind == "output" || kind == "log" && line ~ /^([a-z]|0 )/ { find_in_output(line) }

END {
  if (!blocks["excerpt"] || !blocks["output"] || !blocks["log"]) fail("a kind of block is missing")
  if (failed) exit 1
  printf "%d excerpts and %d outputs are quoted truly.\n", blocks["excerpt"], blocks["output"] + blocks["log"]
}
