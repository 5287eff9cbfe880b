#!/usr/bin/env bash
# Betweenness that outlasts any allocation: it saves, returns to the queue, and resumes, until it is done.
# Usage: sbatch until-done.sh brandes|mfbc GRAPH [OPTION...]    but not --fresh, which would start over each time
#
#SBATCH --job-name=graphbc
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=4
#SBATCH --time=4:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -uo pipefail

most_restarts=100 # in case an allocation is too short to get anything done

# Load your site's MPI and the environment that has graphbc here, unless they were active when you submitted.

# pmi2 suits MPICH and its kin. For Open MPI, say pmix here, or export SLURM_MPI_TYPE=pmix.
# --kill-on-bad-exit ends the job if a rank is killed. srun does not inherit --cpus-per-task.
launch=(srun --mpi="${SLURM_MPI_TYPE:-pmi2}" --kill-on-bad-exit --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}")

(($#)) || set -- brandes rmat:scale=14
"${launch[@]}" graphbc "$@" &
step=$!
trap 'kill -USR1 "$step"' USR1
trap 'exit 143' TERM # scancel means it

# A signal ends `wait` early, so wait until the step has really ended.
while wait "$step"; status=$?; kill -0 "$step" 2>/dev/null; do :; done
if ((status > 128)); then wait "$step"; status=$?; fi

if ((status == 75 && ${SLURM_RESTART_COUNT:-0} < most_restarts)); then
    # One task of a job array has the array's own id, which would requeue them all.
    scontrol requeue "${SLURM_ARRAY_JOB_ID:-$SLURM_JOB_ID}${SLURM_ARRAY_TASK_ID:+_$SLURM_ARRAY_TASK_ID}"
fi
exit "$status"
