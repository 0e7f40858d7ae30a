#!/usr/bin/env bash
# The time and memory to compile the README's example, beside Eigen alone and with Eigen's factorisations added.
#   benchmarks/run.sh compile [--quick]
set -euo pipefail
# shellcheck source=cmake/setup.sh
source "$(dirname "$0")/../cmake/setup.sh"

case ${1-} in
  '') rounds=3 ;;
  --quick) rounds=1 ;;
  -h | --help) echo "usage: benchmarks/run.sh compile [--quick]" && exit 0 ;;
  *) echo "benchmarks/run.sh: compile takes only --quick" >&2 && exit 2 ;;
esac

sagald_require pkg-config
# The shell's own `time` does not report memory.
type -P time >/dev/null || sagald_install time >&2 </dev/null
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

names=("The same output with Eigen alone" "The README's example" "… with \`sagald.hpp\` for \`dense.hpp\`"
  "… with one use of Eigen's \`LLT\` and \`PartialPivLU\`")
cat >0.cpp <<'END'
#include <Eigen/Core>
#include <iostream>
int main(int count, char**) { std::cout << Eigen::VectorXd(Eigen::VectorXd::Ones(count)).transpose() << '\n'; }
END
awk '/^```cpp/ { inside = 1; next } inside && /^```/ { exit } inside' "$sagald_root/README.md" >1.cpp
sed 's/dense.hpp/sagald.hpp/' 1.cpp >2.cpp
cat 1.cpp - >3.cpp <<'END'
#include <Eigen/Cholesky>
#include <Eigen/LU>
Eigen::VectorXd solve_twice(const Eigen::MatrixXd& a, const Eigen::VectorXd& b) {
  return a.partialPivLu().solve(Eigen::VectorXd(a.llt().solve(b)));
}
END

read -ra eigen <<<"$(pkg-config --cflags eigen3)"
for ((round = 0; round < rounds; ++round)); do
  for unit in "${!names[@]}"; do
    command time -f '%U %S %M' -a -o "$unit.times" \
      "${CXX:-g++}" -std=c++17 -O3 -march=native -I "$sagald_root/include" "${eigen[@]}" -c "$unit.cpp"
  done
done

printf '\nCompiling one file\n\n| File | Seconds | Peak memory, MB |\n|---|--:|--:|\n'
for unit in "${!names[@]}"; do
  awk -v name="${names[unit]}" '{ seconds += $1 + $2; if ($3 > peak) peak = $3 }
    END { printf "| %s | %.1f | %.0f |\n", name, seconds / NR, peak * 1024 / 1e6 }' "$unit.times"
done
