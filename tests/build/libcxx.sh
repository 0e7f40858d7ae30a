#!/usr/bin/env bash
# Under LLVM's libc++, a read error must not pass for a truncated checkpoint, and the program must compile.
set -euo pipefail
# shellcheck source=cmake/setup.sh
source "$(dirname "$0")/../../cmake/setup.sh"
sagald_require clang libc++ cli11 libcsv utf8proc fast-float
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$sagald_root"

compile=(clang++ -std=c++17 -stdlib=libc++ "${sagald_warnings[@]}" -Werror -pthread -Iinclude -isystem /usr/include/eigen3)
"${compile[@]}" tests/build/libcxx.cpp -o "$work/libcxx"
"$work/libcxx"

find examples/logistic -name '*.cpp' -printf '#include "%p"\n' | sort >"$work/program.cpp"
"${compile[@]}" -I. -Iexamples/logistic -fsyntax-only "$work/program.cpp"
