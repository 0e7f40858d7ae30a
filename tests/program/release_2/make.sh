#!/usr/bin/env bash
# How the files here were made: make.sh PROGRAM, with the program of release e26a2b1, from the first release's rows.
# NAME.csv is that program's summary of NAME.ckpt.
set -euo pipefail
cd "$(dirname "$0")"
program=$1
rows=../release_1/rows.csv
"$program" $rows --weights w --offset o --group ward --interact dose:town --draws 1 --checkpoint grouped.ckpt
# So many rows that the note takes two blocks.
{ cat $rows && for _ in $(seq 50); do tail -n +2 $rows; done; } >many.csv
"$program" many.csv --columns dose,town --window 50 --draws 1 --checkpoint window.ckpt
rm many.csv
for name in grouped window; do
  "$program" --resume $name.ckpt --format csv --draws 200000 | cut -d, -f1-3 >$name.csv
done
