#!/usr/bin/env bash
# One process with threads, which is the fastest way to use one node.
# Usage: sbatch one-node.sh ANALYSIS GRAPH [OPTION...]    such as: brandes graph.h5 -o scores.h5
#
#SBATCH --job-name=graphbc
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=8
#SBATCH --time=1:00:00
# A warning one minute before the end, on which betweenness saves its progress.
#SBATCH --signal=B:USR1@60
set -euo pipefail

# Activate the environment that has graphbc here, unless it was active when you submitted.

(($#)) || set -- brandes rmat:scale=14
exec graphbc "$@" # with exec, the signal reaches graphbc
