#!/usr/bin/env bash
# Hard rods at four densities, a replica of each on every rank. Further arguments are flags of `rodperc run`.
# The number of replicas belongs to the study: to resume with other --ntasks, pass the first --replicas.
#SBATCH --job-name=rodperc-hard
#SBATCH --ntasks=128
#SBATCH --cpus-per-task=1
#SBATCH --time=01:00:00
set -eu
source "${RODPERC_ROOT:=$SLURM_SUBMIT_DIR}/jobscripts/common.sh"

rodperc run "$RODPERC_ROOT/jobscripts/hard_replicas.toml" -o hard_replicas.h5 --replicas "$SLURM_NTASKS" "$@"
