#!/usr/bin/env bash
# The type check. With warnings as errors, each header must compile alone, and all must link in two units, of
# which one instantiates every policy. A public header must compile after the macros of windows.h and Qt, and
# leave them as they were.
#   tests/build/headers.sh [--together] COMPILER [EIGEN_FOLDER]
# --together only compiles that unit, which gives all of the compiler's warnings in a tenth of the time.
set -euo pipefail
together=false
[[ $1 != --together ]] || { together=true && shift; }
# shellcheck source=cmake/setup.sh
source "$(dirname "$0")/../../cmake/setup.sh"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$sagald_root/include"

compile=("$1" -std=c++17 "${sagald_warnings[@]}" -Werror -pthread -I.
  -isystem "${2:-/usr/include/eigen3}")
headers=$(find sagald -name '*.hpp' ! -name '*_macros.hpp' | sort)
mpi_flags=$(sagald_mpi_flags | tr '\n' ' ')
needs_mpi='^sagald/(mpi.hpp|detail/shards/)'
[[ -n $mpi_flags ]] || headers=$(grep -Ev "$needs_mpi" <<<"$headers")
# shellcheck disable=SC2086
printf '#include <%s>\n' $headers >"$work/all.cpp"
cat "$work/all.cpp" - >"$work/main.cpp" <<'END'
#include <every_policy.hpp>
int main() { sagald::testing::use_every_policy(); }
END
if $together; then
  # shellcheck disable=SC2086
  "${compile[@]}" $mpi_flags -I../tests/build -fsyntax-only "$work/main.cpp"
  exit
fi

# Parsing Eigen is most of the cost, so it is precompiled for the headers that include it, directly or not.
echo '#include <Eigen/Core>' >"$work/eigen.hpp"
"${compile[@]}" -x c++-header "$work/eigen.hpp" -o "$work/eigen.hpp.gch"
with_eigen='' reached=Eigen/Core
until [[ $reached == "$with_eigen" ]]; do
  with_eigen=$reached
  reached=$(echo Eigen/Core && grep -rlF "$with_eigen" sagald | sort)
done

neighbours=$sagald_root/tests/build/neighbours.hpp
restored=$(sed -nE 's/^#define (\w+).*/#ifndef \1\n#error \1 is gone\n#endif/p' "$neighbours")
for header in $headers; do
  unit=$work/${header//\//_}.cpp
  {
    [[ $header == */detail/* ]] || echo "#include \"$neighbours\""
    printf '#include <%s>\n' "$header" "$header"
    [[ $header == */detail/* ]] || echo "$restored"
  } >"$unit"
  [[ ! $header =~ $needs_mpi ]] || printf %s "$mpi_flags"
  ! grep -qxF "$header" <<<"$with_eigen" || printf %s "-include '$work/eigen.hpp' "
  echo "'$unit'"
done | xargs -L 1 -P "$sagald_jobs" "${compile[@]}" -fsyntax-only

# Linking without MPI's library shows that nothing calls it unasked.
# shellcheck disable=SC2086
"${compile[@]}" $mpi_flags -I../tests/build "$work/all.cpp" "$work/main.cpp" -o "$work/linked"
"$work/linked"
