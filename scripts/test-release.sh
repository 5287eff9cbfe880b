#!/usr/bin/env bash
# Usage: scripts/test-release.sh
# Runs every test, and every one that launches ranks under Open MPI too. Needs root, and Debian's Slurm and Open MPI.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/test.sh -m "not slurm"
scripts/with-slurm .venv/bin/pytest -m slurm
scripts/with-openmpi .venv/bin/pytest -m mpi
