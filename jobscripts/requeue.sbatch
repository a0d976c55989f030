#!/usr/bin/env bash
# Runs any rodperc command that takes --walltime, and requeues itself until that is done or makes no progress:
#   jobscripts/submit jobscripts/requeue.sbatch run study.toml -o out.h5
#SBATCH --job-name=rodperc-requeue
#SBATCH --ntasks=128
#SBATCH --cpus-per-task=1
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -eu
source "${RODPERC_ROOT:=$SLURM_SUBMIT_DIR}/jobscripts/common.sh"

restarts=${SLURM_RESTART_COUNT:-0}
arguments=()
for argument in "$@"; do
    # Only the first run may start afresh.
    [[ $argument == --overwrite && $restarts -gt 0 ]] || arguments+=("$argument")
done

# MPICH names its shared memory by the number of the step, which SLURM counts from 0 again after a requeue. What a
# killed start has left there would break MPI_Init, so each start uses up steps until it has a number of its own.
if [[ $RODPERC_LAUNCHER == srun* ]]; then
    for _ in $(seq "$restarts"); do srun --nodes 1 --ntasks 1 true; done
fi

status=0
rodperc "${arguments[@]}" || status=$?
if [[ $status -eq 75 && $said == *"no progress was made"* ]]; then
    echo "not requeueing job $this_job, which made no progress; submit it with a longer --time" >&2
elif [[ $status -eq 75 && $restarts -lt $RODPERC_MAX_REQUEUES ]]; then
    echo "requeueing job $this_job"
    scontrol requeue "$this_job"
fi
exit "$status"
