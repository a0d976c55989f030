#!/usr/bin/env bash
# A sweep over bimodal penetrable rods. Further arguments are flags of `rodperc run`.
#SBATCH --job-name=rodperc-sweep
#SBATCH --ntasks=128
#SBATCH --cpus-per-task=1
#SBATCH --time=00:30:00
set -eu
source "${RODPERC_ROOT:=$SLURM_SUBMIT_DIR}/jobscripts/common.sh"

rodperc run "$RODPERC_ROOT/jobscripts/penetrable_sweep.toml" -o penetrable_sweep.h5 "$@"
