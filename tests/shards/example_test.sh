#!/usr/bin/env bash
# The shards example finds its truth on sorted files, and names a bad one.
#   example_test.sh PROGRAM
set -euo pipefail
start=("$(dirname "$0")/../../examples/shards.sh" "$1")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

"${start[@]}" | tee "$work/out"
awk 'BEGIN { split("-1 2 0.5", truth) }
     NR == 1 { whole = $1 == 200000 }
     NR > 1 && ($2 - truth[NR - 1]) ^ 2 < (5 * $4) ^ 2 && $4 < 0.02 { ++found }
     END { exit !(whole && found == 3) }' "$work/out"

printf 'y,a\n1,2\n' >"$work/good.csv"
refused() {
  printf '%b' "$1" >"$work/bad.csv"
  if "${start[@]}" "$work/good.csv" "$work/bad.csv" 2>"$work/errors"; then return 1; fi
  grep "bad.csv: $2" "$work/errors"
}
refused 'y,a\n1,2\n0,x\n' "line 3: 'x' is not a number"
refused 'y,b\n1,2\n' "its columns are not"
