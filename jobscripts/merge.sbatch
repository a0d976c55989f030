#!/usr/bin/env bash
# Joins the parts that array.sbatch has left in the folder that is the first argument, and says what is missing.
# Further arguments are those of `rodperc merge`, such as -o all.h5.
#SBATCH --job-name=rodperc-merge
#SBATCH --ntasks=1
#SBATCH --time=00:30:00
set -eu
source "${RODPERC_ROOT:=$SLURM_SUBMIT_DIR}/jobscripts/common.sh"

"$RODPERC_PYTHON" -m rodperc_mpi merge "$1"/part-*.h5 "${@:2}"
