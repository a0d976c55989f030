# shellcheck shell=bash
# What the job scripts share. Site settings are in site.sh.
source "$RODPERC_ROOT/jobscripts/site.sh"

export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1

# Seconds until the job's time limit; nothing if it has none.
seconds_left() {
    local left
    left=$(squeue --noheader --jobs "$SLURM_JOB_ID" --format %L) || return 0
    [[ $left =~ ^((([0-9]+)-)?([0-9]+):)?([0-9]+):([0-9]+)$ ]] || return 0
    local days=${BASH_REMATCH[3]:-0} hours=${BASH_REMATCH[4]:-0}
    echo $((((10#$days * 24 + 10#$hours) * 60 + 10#${BASH_REMATCH[5]}) * 60 + 10#${BASH_REMATCH[6]}))
}

# Runs a rodperc command on all the job's ranks, and has it stop in time.
rodperc() {
    local left launcher walltime=()
    left=$(seconds_left)
    if [[ -n $left ]]; then
        walltime=(--walltime $((left > RODPERC_MARGIN ? left - RODPERC_MARGIN : left / 2 + 1)))
    fi
    read -ra launcher <<<"$RODPERC_LAUNCHER"
    "${launcher[@]}" "$RODPERC_PYTHON" -m rodperc_mpi "$@" ${walltime[@]+"${walltime[@]}"}
}
