#!/usr/bin/env bash
# Starts the shards example with one rank for each file. examples/run.sh builds it, and calls this.
#   examples/shards.sh PROGRAM [FILE...]
# With no file it makes three, sorted by class, from the coefficients -1, 2 and 0.5.
set -euo pipefail
program=$1
shift
if (($# == 0)); then
  work=$(mktemp -d)
  trap 'rm -rf "$work"' EXIT
  set -- "$work"/{empty,failures,successes}.csv
  echo y,a,b | tee "$@" >/dev/null
  awk -v failures="$2" -v successes="$3" 'BEGIN {
    srand(1)
    for (k = 0; k < 200000; ++k) {
      a = 2 * rand() - 1; b = 2 * rand() - 1
      y = rand() < 1 / (1 + exp(1 - 2 * a - 0.5 * b))
      print y "," a "," b >>(y ? successes : failures)
    }
  }'
fi
"$(dirname "$0")/../cmake/mpirun.sh" $# "$program" "$@"
