# Every target sets up what it needs in $(VENV), without root.
PYTHON ?= python3
VENV ?= .venv
# auto: the site's MPI if its mpirun works with mpi4py, else the mpich wheel. Or say site or wheel.
MPI ?= auto
RANKS ?= $(shell getconf _NPROCESSORS_ONLN)

BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
# Open MPI refuses to run in a root container, or with more ranks than cores, unless told.
export OMPI_ALLOW_RUN_AS_ROOT = 1
export OMPI_ALLOW_RUN_AS_ROOT_CONFIRM = 1
export OMPI_MCA_rmaps_base_oversubscribe = 1
export PRTE_MCA_rmaps_default_mapping_policy = :oversubscribe
PY := "$(BIN)/python"
MPIRUN := env mpirun
PROBE := $(MPIRUN) -n 2 $(PY) -c 'from mpi4py import MPI; assert MPI.COMM_WORLD.size == 2'

.PHONY: run build test test-mpi lint validate benchmark clean

run: build
	$(MPIRUN) -n $(RANKS) $(PY) -m rodperc_mpi

build: $(VENV)/built

$(VENV)/built: setup.py pyproject.toml $(wildcard cython_src/*) | $(VENV)/bin/python
	$(PY) -m pip install --quiet --editable '.[test]'
ifeq ($(MPI),site)
	$(PROBE)
else ifeq ($(MPI),wheel)
	$(PY) -m pip install --quiet mpich
else
	$(PROBE) >/dev/null 2>&1 || $(PY) -m pip install --quiet mpich
endif
	touch $@

$(VENV)/bin/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)

test: test-mpi
	$(PY) -m pytest -q -m 'not mpi' -n 2

test-mpi: build
	RODPERC_REQUIRE_MPI=1 $(MPIRUN) -n 3 $(PY) -m pytest -q --only-mpi -p no:cacheprovider tests/parallel/test_on_ranks.py

lint: build
	$(PY) -m pip install --quiet ruff mypy cython-lint types-tqdm types-psutil
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	"$(BIN)/cython-lint" cython_src/*.pyx cython_src/*.pxd
	$(PY) -m mypy

validate: build
	$(MPIRUN) -n $(RANKS) $(PY) benchmarks/validate_penetrable.py
	$(MPIRUN) -n $(RANKS) $(PY) benchmarks/validate_hard.py

benchmark: build
	$(PY) benchmarks/penetrable.py
	$(PY) benchmarks/hard.py

clean:
	rm -rf $(VENV) build dist *.egg-info rodperc_mpi/_kernels/*.so
