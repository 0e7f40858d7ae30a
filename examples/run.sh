#!/usr/bin/env bash
# Builds and runs an example, first installing what it needs. All of the build's output goes to standard error.
#   examples/run.sh [FILE] [options]            the regression program; --help lists its options
#   examples/run.sh --example NAME [arguments]  examples/NAME.cpp
set -euo pipefail
# shellcheck source=cmake/setup.sh
source "$(dirname "$0")/../cmake/setup.sh"

target=logistic
if [[ ${1:-} == --example ]]; then
  target=${2:-}
  if [[ ! -f $sagald_root/examples/$target.cpp ]]; then
    names=$(cd "$sagald_root/examples" && echo *.cpp)
    echo "examples/run.sh: --example takes one of: ${names//.cpp/}" >&2
    exit 2
  fi
  shift 2
fi

sagald_require cli11 libcsv utf8proc fast-float
[[ $target != bandit && $target != slates ]] || sagald_require gnuplot
launcher=()
[[ $target != shards ]] || { sagald_require mpi && launcher=("$sagald_root/examples/shards.sh"); }
# A build with nothing to do says nothing.
sagald_build examples "$target" 2>&1 | while IFS= read -r line; do
  case $line in
    *'no work to do'* | *'Re-checking globbed'* | *'Built target'*) ;;
    *) printf '%s\n' "$line" >&2 ;;
  esac
done
exec ${launcher[@]+"${launcher[@]}"} "$sagald_root/build/run/examples/bin/$target" "$@"
