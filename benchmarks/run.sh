#!/usr/bin/env bash
# Builds and runs the benchmarks, first installing what they need. Only results go to standard output.
set -euo pipefail
# shellcheck source=cmake/setup.sh
source "$(dirname "$0")/../cmake/setup.sh"

usage() {
  cat <<'END'
usage: benchmarks/run.sh [NAME [--quick] [OPTION...]]

  micro       the kernels and observe, with and without -march=native
  paper       the paper's table of marginal accuracies
  scaling     cost per row as the stream grows, and error on a skewed posterior
  targets     speed and memory, as ratios
  accuracy    errors against exact answers
  rare        tail error, regret and cost where events are few
  forgetting  cost and memory with forget and keep_last, and the cost of add_coefficient
  losses      cost of a loss that gives its value alone
  outcomes    softmax, ordinal, choice and count regressions, beside HMC and R where it is there
  wide        sparse regressions: cost, error and regret, and a fit beside lme4's where R has it
  compile     time and memory to compile the README's example; only when named
  shards      cost and error over MPI; only when named

With no NAME, a quick version of each. NAME --help lists its options.
Plots go to build/run/benchmarks/plots.
END
}

run_micro() {
  local argument flags=(--benchmark_format=csv --benchmark_min_time=0.05) rounds=3
  for argument in "$@"; do
    case $argument in
      --quick) rounds=1 ;;
      -h | --help) "$sagald_bin/micro" --help && return ;;
      *) flags+=("$argument") ;;
    esac
  done
  rm -f native.csv portable.csv
  while ((rounds-- > 0)); do
    "$sagald_bin/micro" "${flags[@]}" >>native.csv
    "$sagald_bin/micro_portable" "${flags[@]}" >>portable.csv
  done
  awk -f "$sagald_root/benchmarks/micro_table.awk" native.csv portable.csv
}

run() {
  local name=$1
  shift
  if [[ $name == micro ]]; then
    run_micro "$@"
    return
  fi
  if [[ $name == shards ]]; then
    "$sagald_root/cmake/mpirun.sh" 8 "$sagald_bin/bench_shards" "$@"
    return
  fi
  rm -f "$name.dat"
  "$sagald_bin/bench" "$name" "$@"
  [[ -s $name.dat ]] || return 0
  gnuplot -e "set output '$name.png'" "$sagald_root"/benchmarks/plots/{style,"$name"}.gp >&2
  echo "Plot: $PWD/$name.png" >&2
}

case ${1-all} in
  all) targets=(bench micro micro_portable) ;;
  micro) targets=(micro micro_portable) ;;
  paper | scaling | targets | accuracy | rare | forgetting | losses | outcomes | wide) targets=(bench) ;;
  compile) exec "$sagald_root/benchmarks/compile.sh" "${@:2}" ;;
  shards) targets=(bench_shards) && sagald_require mpi ;;
  -h | --help) usage && exit 0 ;;
  *)
    echo "benchmarks/run.sh: '$1' is not a benchmark" >&2
    usage >&2
    exit 2
    ;;
esac

sagald_require benchmark cli11 gnuplot
sagald_build benchmarks "${targets[@]}"
mkdir -p "$sagald_dir/plots"
cd "$sagald_dir/plots"
if [[ ${1-all} == all ]]; then
  for name in micro paper scaling targets accuracy rare forgetting losses outcomes wide; do
    printf '\n## %s\n' "$name"
    run "$name" --quick
  done
else
  run "$@"
fi
