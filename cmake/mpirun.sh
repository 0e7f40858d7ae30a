#!/usr/bin/env bash
# Starts a program on several ranks of this machine alone, however few its cores.
#   cmake/mpirun.sh RANKS PROGRAM [ARGUMENT...]
set -euo pipefail
ranks=$1
shift
flags=()
version=$(mpirun --version 2>&1 || true)
if [[ $version == *"Open MPI"* || $version == *OpenRTE* ]]; then
  # Ranks talk through shared memory. A waiting rank gives up its core.
  flags=(--oversubscribe --bind-to none --mca pml ob1 --mca btl 'self,vader' --mca mpi_yield_when_idle 1)
  # Release 5 refuses to be quiet, or to keep its launcher to the loopback.
  [[ $version != *") "[1-4].* ]] || flags+=(--quiet --mca oob_tcp_if_include lo)
  ((EUID != 0)) || flags+=(--allow-run-as-root)
fi
exec mpirun ${flags[@]+"${flags[@]}"} -n "$ranks" "$@"
