#!/usr/bin/env bash
# The studies of docs/open-questions.md: task k of the array answers question k, and writes its table
# and its figure. Further arguments are flags of `rodperc run`.
#SBATCH --job-name=rodperc-questions
#SBATCH --array=1-11
#SBATCH --ntasks=32
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=00:30:00
set -eu
source "${RODPERC_ROOT:=$SLURM_SUBMIT_DIR}/jobscripts/common.sh"

studies=(slender_limit wide_distributions hard_slender critical_distance reference_table diameters waviness films
    ordered_collapse nematic_gap stacking_cost)
study=${studies[SLURM_ARRAY_TASK_ID - 1]}
rodperc run "$study" -o "$study.h5" "$@"
"$RODPERC_PYTHON" "$RODPERC_ROOT/analysis/questions/$study.py" "$study.h5" "$study.png" >"$study.md"
