# shellcheck shell=bash
# What the job scripts share. Site settings are in site.sh.
source "$RODPERC_ROOT/jobscripts/site.sh"

export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1

# This job alone. One task of an array, usually the last, has the array's own id, which names all the tasks.
this_job=${SLURM_ARRAY_JOB_ID:+${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID}
: "${this_job:=${SLURM_JOB_ID:-}}"

# Seconds until the job's time limit; nothing if it has none.
seconds_left() {
    local left
    left=$(squeue --noheader --jobs "$this_job" --format %L) || left=
    if [[ ! $left =~ ^((([0-9]+)-)?([0-9]+):)?([0-9]+):([0-9]+)$ ]]; then
        [[ $left == UNLIMITED ]] || echo "warning: squeue gave no time left for job $this_job, so no --walltime is set" >&2
        return 0
    fi
    local days=${BASH_REMATCH[3]:-0} hours=${BASH_REMATCH[4]:-0}
    echo $((((10#$days * 24 + 10#$hours) * 60 + 10#${BASH_REMATCH[5]}) * 60 + 10#${BASH_REMATCH[6]}))
}

# Runs a rodperc command on all the job's ranks, and has it stop in time. Sets `said` to the end of its standard error.
rodperc() {
    local left launcher log status=0 walltime=()
    left=$(seconds_left)
    if [[ -n $left ]]; then
        walltime=(--walltime $((left > RODPERC_MARGIN ? left - RODPERC_MARGIN : left / 2 + 1)))
    fi
    read -ra launcher <<<"$RODPERC_LAUNCHER"
    log=$(mktemp)
    (
        set -o pipefail
        "${launcher[@]}" "$RODPERC_PYTHON" -m rodperc_mpi "$@" ${walltime[@]+"${walltime[@]}"} 2>&1 >&3 | tee "$log" >&2
    ) 3>&1 || status=$?
    said=$(tail -c 100000 "$log")
    rm -f "$log"
    # srun has to kill a silent rank, and then reports that signal in place of the run's own status.
    [[ $status -ne 0 && $said == *"gave no sign of life"* ]] && status=75
    return "$status"
}
