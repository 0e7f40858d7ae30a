#!/usr/bin/env bash
# Tests cmake/setup.sh against a stand-in for apt-get; nothing is installed.
# shellcheck disable=SC2317  # setup.sh calls the functions that are replaced here
set -euo pipefail
# shellcheck source=cmake/setup.sh
source "$(dirname "$0")/../../cmake/setup.sh"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

printf '#!/bin/sh\ncat >/dev/null\necho "ran apt-get $*"\n' >"$work/apt-get"
printf '#!/bin/sh\nexec "$@"\n' >"$work/sudo"
chmod +x "$work/apt-get" "$work/sudo"
PATH=$work:$PATH

expect() {
  # shellcheck disable=SC2053
  [[ $2 == $3 ]] || { echo "$1: expected '$3', got '$2'" && exit 1; }
}

sagald_has_header() { [[ $1 != csv.h ]]; }
sagald_has_command() { [[ $1 != gnuplot ]]; }
sagald_is_debian() { true; }

expect "nothing missing" "$(sagald_require cli11 2>&1)" ""

output=$(echo "a row" | { sagald_require cli11 libcsv gnuplot 2>"$work/errors" && cat; })
expect "standard input and output" "$output" "a row"
expect "says so, then installs" "$(<"$work/errors")" \
  "sagald: installing*: libcsv-dev gnuplot-nox*ran apt-get update*ran apt-get install* libcsv-dev gnuplot-nox"

sagald_has_header() { false; }
sagald_is_jammy() { false; }
expect "fast_float" "$(sagald_missing_package fast-float)" libfast-float-dev
sagald_is_jammy() { true; }
expect "fast_float where it has no package" "$(sagald_missing_package fast-float)" ""

sagald_is_debian() { false; }
expect "elsewhere" "$(sagald_require libcsv 2>&1 || echo failed)" "sagald: missing*libcsv-dev*failed"
