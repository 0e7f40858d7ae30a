#!/usr/bin/env bash
# Compiles optimised.cpp with g++ for AVX-512, whether this machine has it or not, with warnings as errors.
#   tests/build/optimised.sh [FLAG...]
set -euo pipefail
# shellcheck source=cmake/setup.sh
source "$(dirname "$0")/../../cmake/setup.sh"
cd "$sagald_root"
[[ $(uname -m) != x86_64 ]] || set -- -march=skylake-avx512 "$@"
# shellcheck disable=SC2046
g++ -std=c++17 -O2 -DNDEBUG "$@" "${sagald_warnings[@]}" -Werror -Iinclude -isystem /usr/include/eigen3 \
  $(sagald_mpi_flags) -S -o /dev/null tests/build/optimised.cpp
