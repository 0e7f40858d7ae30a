#!/usr/bin/env bash
# Fuzzes the checkpoint loader with libFuzzer, under AddressSanitizer and UndefinedBehaviorSanitizer.
#   tests/checkpoint/fuzz/run.sh [SECONDS [LIBFUZZER_FLAG...]]
# The corpus and any failing input stay in build/run/fuzz.
set -euo pipefail
export CXX=clang++
# shellcheck source=cmake/setup.sh
source "$(dirname "$0")/../../../cmake/setup.sh"

sagald_require clang-runtime
sagald_build fuzz -DSAGALD_BUILD_FUZZER=ON -DSAGALD_SANITIZE=address -DSAGALD_NATIVE=OFF
mkdir -p "$sagald_dir/corpus"
cd "$sagald_dir"
# Recording the stack of each allocation, and paging through a large quarantine, would take most of the time.
# To see those stacks, run the program on the failing input alone.
export ASAN_OPTIONS=malloc_context_size=0:quarantine_size_mb=8:allocator_release_to_os_interval_ms=-1
SAGALD_SEED_FOLDER=corpus exec "$sagald_bin/fuzz_loader" corpus "-max_total_time=${1:-300}" -timeout=60 \
  -malloc_limit_mb=128 -entropic=0 -print_final_stats=1 "${@:2}"
