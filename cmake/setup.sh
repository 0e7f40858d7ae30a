# shellcheck shell=bash
# Sourced by examples/run.sh, tests/run.sh and benchmarks/run.sh. Everything here writes to standard error and
# leaves standard input alone, so that those scripts can stand in a pipeline.
#
#   sagald_require NEED...                          install what is missing (sagald_missing_package has the names)
#   sagald_configure NAME [-DOPTION=VALUE...]       set up build/run/NAME; sets $sagald_dir and $sagald_bin
#   sagald_build NAME [-DOPTION=VALUE...] [TARGET...]   the same, then build the targets, or all
#
# A NAME that starts with examples, tests or benchmarks turns that part of the project on. CXX,
# CMAKE_PREFIX_PATH and CMAKE_BUILD_PARALLEL_LEVEL work as usual.

sagald_root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
sagald_jobs=${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)}
# shellcheck disable=SC2034
sagald_warnings=(-Wall -Wextra -Wpedantic -Wshadow -Wconversion)

sagald_has_command() { command -v "$1" >/dev/null; }

# True if any of the given headers is installed in a place where CMake will look.
sagald_has_header() {
  local prefixes prefix header
  IFS=: read -ra prefixes <<<"${CMAKE_PREFIX_PATH:-}:${CONDA_PREFIX:-}:/usr:/usr/local:/opt/homebrew:/opt/local"
  for prefix in "${prefixes[@]}"; do
    for header in "$@"; do
      [[ -n $prefix && -e $prefix/include/$header ]] && return 0
    done
  done
  return 1
}

# Ubuntu 22.04 has no package of fast_float, and its standard library serves instead.
sagald_is_jammy() { grep -qs jammy /etc/os-release; }

sagald_has_clang_runtime() {
  sagald_has_command clang++ && compgen -G "$(clang++ -print-runtime-dir)/libclang_rt.fuzzer*" >/dev/null
}

# Prints the Debian package for a need that is not met, and nothing for one that is.
sagald_missing_package() {
  case $1 in
    compiler) sagald_has_command "${CXX:-c++}" || { [[ ${CXX:-} == clang++ ]] && echo clang || echo g++; } ;;
    make) sagald_has_command ninja || sagald_has_command make || echo make ;;
    eigen) sagald_has_header eigen3/Eigen/Core || echo libeigen3-dev ;;
    catch2) sagald_has_header catch2/catch.hpp catch2/catch_all.hpp || echo catch2 ;;
    cli11) sagald_has_header CLI/CLI.hpp || echo libcli11-dev ;;
    libcsv) sagald_has_header csv.h || echo libcsv-dev ;;
    utf8proc) sagald_has_header utf8proc.h || echo libutf8proc-dev ;;
    fast-float) sagald_has_header fast_float/fast_float.h || sagald_is_jammy || echo libfast-float-dev ;;
    benchmark) sagald_has_header benchmark/benchmark.h || echo libbenchmark-dev ;;
    gnuplot) sagald_has_command gnuplot || echo gnuplot-nox ;;
    mpi) { sagald_has_command mpicxx && sagald_has_command mpirun; } || echo libopenmpi-dev openmpi-bin ;;
    clang) sagald_has_command clang++ || echo clang ;;
    libc++) sagald_has_header c++/v1/vector || echo libc++-dev libc++abi-dev ;;
    clang-runtime) sagald_has_clang_runtime || echo libclang-rt-dev ;;
    *) sagald_has_command "$1" || echo "$1" ;;  # a command whose package has its name
  esac
}

sagald_is_debian() { sagald_has_command apt-get && [[ -e /etc/debian_version ]]; }

sagald_install() {
  local as_root=()
  if ! sagald_is_debian; then
    echo "sagald: missing, by their Debian names: $*"
    echo "Install them with your package manager, or add their prefix to CMAKE_PREFIX_PATH, and run this again."
    return 1
  fi
  if ((EUID != 0)); then
    if ! sagald_has_command sudo; then
      echo "sagald: packages are missing and there is no sudo. As root, run: apt-get install $*"
      return 1
    fi
    as_root=(sudo)
  fi
  echo "sagald: installing missing packages with ${as_root[*]:+sudo }apt-get: $*"
  as_root+=(env DEBIAN_FRONTEND=noninteractive)
  # One unreachable repository fails the update, though the packages may well be had from the others.
  "${as_root[@]}" apt-get update -qq || echo "sagald: apt-get update failed; trying the lists at hand"
  "${as_root[@]}" apt-get install -y -qq --no-install-recommends -o DPkg::Lock::Timeout=120 "$@"
}

# The compiler, CMake, a build tool and Eigen are always required.
sagald_require() {
  local need package missing=()
  for need in compiler cmake make eigen "$@"; do
    package=$(sagald_missing_package "$need")
    # shellcheck disable=SC2206  # One need may take several packages.
    missing+=($package)
  done
  ((${#missing[@]} == 0)) || sagald_install "${missing[@]}"
} >&2 </dev/null

# Prints the compiler flags that find mpi.h, one a line; nothing if there is no MPI.
sagald_mpi_flags() {
  sagald_has_command mpicxx || return 0
  printf '%s\n' -DOMPI_SKIP_MPICXX -DMPICH_SKIP_MPICXX
  mpicxx -show | tr ' ' '\n' | sed -n 's/^-I/-isystem/p'
}

# Runs a command in turn with the other runs that share the build folder.
sagald_locked() {
  if sagald_has_command flock; then flock -o "$sagald_dir/run.lock" "$@"; else "$@"; fi
}

sagald_configure() {
  local name=$1 tests=OFF examples=OFF benchmarks=OFF
  shift
  case $name in
    examples*) examples=ON ;;
    tests*) tests=ON examples=ON ;;
    benchmarks*) benchmarks=ON ;;
  esac
  local options=("-DSAGALD_BUILD_TESTS=$tests" "-DSAGALD_BUILD_EXAMPLES=$examples"
    "-DSAGALD_BUILD_BENCHMARKS=$benchmarks" "$@")
  sagald_dir=$sagald_root/build/run/$name
  # shellcheck disable=SC2034
  sagald_bin=$sagald_dir/bin

  local stamp=$sagald_dir/run.options wanted
  wanted="$sagald_root ${CXX:-} $(command -v mpicxx || true) ${options[*]}"
  if [[ -f $stamp ]]; then
    [[ $(<"$stamp") == "$wanted" ]] && return 0
    # The checkout has moved, or the compiler, MPI or an option has changed: CMake's cache no longer holds.
    rm -rf "$stamp" "$sagald_dir/CMakeCache.txt"
  fi
  mkdir -p "$sagald_dir" || return
  if [[ ! -f $sagald_dir/CMakeCache.txt ]] && sagald_has_command ninja; then options+=(-G Ninja); fi
  sagald_locked cmake -S "$sagald_root" -B "$sagald_dir" --log-level=WARNING "${options[@]}" || return
  echo "$wanted" >"$stamp"
} >&2 </dev/null

sagald_build() {
  local name=$1 argument options=() targets=()
  shift
  for argument in "$@"; do
    if [[ $argument == -D* ]]; then options+=("$argument"); else targets+=(--target "$argument"); fi
  done
  sagald_configure "$name" ${options[@]+"${options[@]}"} || return
  sagald_locked cmake --build "$sagald_dir" --parallel "$sagald_jobs" ${targets[@]+"${targets[@]}"}
} >&2 </dev/null
