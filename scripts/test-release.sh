#!/usr/bin/env bash
# Usage: scripts/test-release.sh
# Runs every test, and those that launch ranks under Open MPI too. Needs root, and the packages that .ci/run installs.
set -euo pipefail
cd "$(dirname "$0")/.."

source scripts/setup.sh
install_with cuda
GRAPHBC_TEST_DEVICE=opencl scripts/test.sh -m "not slurm"
scripts/with-slurm .venv/bin/pytest -m slurm
scripts/with-openmpi .venv/bin/pytest -m mpi
