#!/usr/bin/env bash
# Usage: scripts/demo.sh [GRAPH [OPTION...]]
# Installs graphbc, computes betweenness on two MPI ranks, and shows the result.
set -euo pipefail
source "$(dirname "$0")/setup.sh"
install_with mpich

(($#)) || set -- rmat:scale=14,seed=1
mpiexec -n 2 graphbc brandes "$@" -o demo.h5 >/dev/null
graphbc show demo.h5 --profile
printf '\nThe result is in demo.h5. To go on: source %q/.venv/bin/activate; graphbc --help\n' "$root"
