#!/usr/bin/env bash
# Builds and runs the tests, first installing what they need.
set -euo pipefail
# shellcheck source=cmake/setup.sh
source "$(dirname "$0")/../cmake/setup.sh"

usage() {
  cat <<'END'
usage: tests/run.sh [--address | --thread] [--portable] [AREA...]

  AREA        a folder of tests/, such as core or checkpoint; all of them by default
  --address   under AddressSanitizer and UndefinedBehaviorSanitizer, without the tests tagged [slow]
  --thread    the tests tagged [threads], under ThreadSanitizer
  --portable  without -march=native
END
}

sanitizer='' native=ON merge=ON variant='' targets=() pattern=''
for argument in "$@"; do
  case $argument in
    --address | --thread) sanitizer=${argument#--} ;;
    --portable) native=OFF variant=-portable ;;
    -h | --help) usage && exit 0 ;;
    *)
      area=$(basename -- "$argument")
      if ! compgen -G "$sagald_root/tests/$area/*.cpp" >/dev/null; then
        echo "tests/run.sh: '$argument' is neither an option nor a folder of tests" >&2
        usage >&2
        exit 2
      fi
      merge=OFF
      targets+=("test_$area")
      pattern+="${pattern:+|}$area"
      ;;
  esac
done

sagald_require catch2 cli11 libcsv utf8proc fast-float git gnuplot
[[ -n $pattern && $pattern != *shards* ]] || sagald_require mpi
sagald_build "tests${sanitizer:+-$sanitizer}$variant" "-DSAGALD_SANITIZE=$sanitizer" "-DSAGALD_NATIVE=$native" \
  "-DSAGALD_MERGE_TESTS=$merge" ${targets[@]+"${targets[@]}"}
cd "$sagald_dir"
ctest --output-on-failure --no-tests=error --parallel "$sagald_jobs" --tests-regex "^(${pattern:-.*})(\\.|\$)"
