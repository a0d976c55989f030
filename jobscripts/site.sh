# shellcheck shell=bash
# Site settings for all the job scripts. Change them here, or set the variables before submitting.

# Read by sbatch when you submit through jobscripts/submit.
# export SBATCH_ACCOUNT=myproject
# export SBATCH_PARTITION=compute

# module load python openmpi hdf5

: "${RODPERC_PYTHON:=$RODPERC_ROOT/.venv/bin/python}"
# pmi2 suits MPICH and its wheel. Open MPI wants "srun --mpi=pmix", or "mpirun".
: "${RODPERC_LAUNCHER:=srun --mpi=pmi2}"
# Seconds before the job's time limit at which the run saves and stops.
: "${RODPERC_MARGIN:=120}"
: "${RODPERC_MAX_REQUEUES:=50}"
