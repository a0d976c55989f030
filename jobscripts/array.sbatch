#!/usr/bin/env bash
# Runs one study as a job array, in which each task computes a part. The first argument is a folder for the parts, and
# the others are those of `rodperc run`. merge.sbatch then joins the parts:
#   job=$(jobscripts/submit --parsable --array 1-16 jobscripts/array.sbatch parts study.toml)
#   jobscripts/submit --dependency afterany:$job jobscripts/merge.sbatch parts -o all.h5
# To redo only some tasks, say how many there are in all:
#   RODPERC_PARTS=16 jobscripts/submit --array 3,7 jobscripts/array.sbatch parts study.toml
#SBATCH --job-name=rodperc-array
#SBATCH --array=1-16
#SBATCH --ntasks=8
#SBATCH --cpus-per-task=1
#SBATCH --time=01:00:00
set -eu
source "${RODPERC_ROOT:=$SLURM_SUBMIT_DIR}/jobscripts/common.sh"

if [[ -z ${RODPERC_PARTS:-} && $SLURM_ARRAY_TASK_COUNT -ne $SLURM_ARRAY_TASK_MAX ]]; then
    echo "number the array's tasks from 1 to N, or set RODPERC_PARTS to N" >&2
    exit 2
fi
folder=$1 part=$SLURM_ARRAY_TASK_ID parts=${RODPERC_PARTS:-$SLURM_ARRAY_TASK_COUNT}
mkdir -p "$folder"
rodperc run "${@:2}" --part "$part/$parts" -o "$folder/part-$part-of-$parts.h5"
