#!/usr/bin/env bash
# How the files here were made: make.sh PROGRAM, with the program of release 8db4963. The rows are generated.
# NAME.ckpt holds the first 40 rows, and NAME.csv is that program's summary once resumed with all 60.
set -euo pipefail
cd "$(dirname "$0")"
save() {
  "$program" rows.csv --weights w --offset o --categorical ward --rows 40 --draws 1 --checkpoint "$1.ckpt" "${@:3}"
  "$program" rows.csv --resume "$1.ckpt" --format csv --draws "$2" | cut -d, -f1-3 >"$1.csv"
}
program=$1
save scaled 200000
save raw 200000 --prior-sd 2 --seed 7
save offline 200000 --method offline --no-intercept
save paper 8000 --method paper
