#!/usr/bin/env bash
# How the files here were made: make.sh PROGRAM, with the program of release 0.3.0, from the first release's rows.
# NAME.csv is that program's summary of NAME.ckpt.
set -euo pipefail
cd "$(dirname "$0")"
program=$1
store() {
  "$program" ../release_1/rows.csv "${@:2}" --draws 1 --checkpoint "$1.ckpt"
  "$program" --resume "$1.ckpt" --format csv --draws 200000 | cut -d, -f1-3 >"$1.csv"
}
store softmax --family softmax --label town --columns dose,y --weights w --relative-weights
store ordinal --family ordinal --label town --order Oslo,Évora,bern --columns dose --offset o --half-life 40
store negbin --family negbin --label y --columns town --exposure dose --hyperprior-scale 0.5
store pairs --family linear --label dose --columns y --group town:ward
