#!/usr/bin/env bash
# One rank for each GPU. It needs graphbc[cuda] for NVIDIA's, or else graphbc[gpu] and an OpenCL driver.
# Usage: sbatch gpus.sh ANALYSIS GRAPH [OPTION...]    such as: brandes graph.h5 --samples 512
#
#SBATCH --job-name=graphbc
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=4
#SBATCH --gpus-per-task=1
#SBATCH --cpus-per-task=2
#SBATCH --time=1:00:00
# A warning one minute before the end, on which betweenness saves its progress.
#SBATCH --signal=B:USR1@60
set -euo pipefail

# Load your site's MPI and the environment that has graphbc here, unless they were active when you submitted.

# pmi2 suits MPICH and its kin. For Open MPI, say pmix here, or export SLURM_MPI_TYPE=pmix.
launch=(srun --mpi="${SLURM_MPI_TYPE:-pmi2}" --kill-on-bad-exit --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}")

(($#)) || set -- brandes rmat:scale=14
exec "${launch[@]}" graphbc "$@" --device gpu # with exec, the signal reaches the ranks
