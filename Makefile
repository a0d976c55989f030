# Every target sets up what it needs in $(VENV), without root.
PYTHON ?= python3
VENV ?= .venv
# auto: the site's MPI if its mpirun works with mpi4py, else the mpich wheel. Or say site or wheel.
MPI ?= auto
MPICC ?= mpicc
HDF5_PKGCONFIG_NAME ?= hdf5-openmpi
RANKS ?= $(shell getconf _NPROCESSORS_ONLN)

BIN := $(abspath $(VENV))/bin
SITE_PATH := $(subst $(BIN):,,$(PATH))
export PATH := $(BIN):$(SITE_PATH)
# Open MPI refuses to run in a root container, or with more ranks than cores, unless told.
export OMPI_ALLOW_RUN_AS_ROOT = 1
export OMPI_ALLOW_RUN_AS_ROOT_CONFIRM = 1
export OMPI_MCA_rmaps_base_oversubscribe = 1
export PRTE_MCA_rmaps_default_mapping_policy = :oversubscribe
PY := "$(BIN)/python"
# Most of the libraries' modules are never used, so pip compiles none. COMPILE_USED compiles those that commands import,
# since Python cannot keep them later if the folder is read-only or PYTHONDONTWRITEBYTECODE is set.
# Unlike --no-compile, the variable also reaches the pip that installs what the build needs.
PIP := PIP_COMPILE=0 $(PY) -m pip install --quiet
COMPILE_USED := $(PY) -m compileall -q rodperc_mpi && PYTHONDONTWRITEBYTECODE= $(PY) -c 'import numpy.ma, numpy.polynomial, \
	h5py, mpi4py, psutil, tqdm, gsd.hoomd, xlrd, scipy.io, scipy.optimize, scipy.sparse.csgraph, \
	matplotlib.figure, matplotlib.backends.backend_agg, matplotlib.backends.backend_pdf, fontTools.subset'
MPIRUN := env mpirun
PROBE := $(MPIRUN) -n 2 $(PY) -c 'from mpi4py import MPI; assert MPI.COMM_WORLD.size == 2'

.PHONY: run build parallel-hdf5 test test-long test-mpi test-slurm test-hosts test-ovito faults lint docs validate benchmark clean

run: $(VENV)/installed
	$(MPIRUN) -n $(RANKS) $(PY) -m rodperc_mpi

build: $(VENV)/built

$(VENV)/built: $(VENV)/installed
	@echo "Installing what the tests need"
	@$(PY) -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["optional-dependencies"]["test"], sep="\n")' >$(VENV)/test-requirements.txt
	@$(PIP) --requirement $(VENV)/test-requirements.txt
	@$(PY) -m compileall -q -j 0 $(VENV)/lib >/dev/null || true
	@touch $@

$(VENV)/installed: setup.py pyproject.toml $(wildcard cython_src/*) | $(VENV)/bin/python
	@echo "Step 2 of 3: installing the libraries and compiling the kernels, which takes about a minute"
	@$(PIP) --editable .
	@$(COMPILE_USED)
	@echo "Step 3 of 3: looking for an MPI"
ifeq ($(MPI),site)
	@$(PROBE)
else ifeq ($(MPI),wheel)
	@$(PIP) mpich
else
	@$(PROBE) >/dev/null 2>&1 || $(PIP) mpich
endif
	@touch $@

$(VENV)/bin/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("needs Python 3.11 or later: make PYTHON=...")'
	@echo "Step 1 of 3: making a Python environment in $(VENV)"
	@$(PYTHON) -m venv $(VENV)

# Builds h5py against the site's MPI and parallel HDF5, in an environment of its own. pkg-config finds
# Debian's HDF5; elsewhere set HDF5_DIR. pip must not cache that wheel, or serial installs would get it.
PARALLEL_VENV ?= .venv-parallel
parallel-hdf5:
	PATH="$(SITE_PATH)" $(MAKE) build VENV=$(PARALLEL_VENV) MPI=site
	$(PARALLEL_VENV)/bin/python -m pip install --quiet 'setuptools>=77' cython pkgconfig
	PATH="$(SITE_PATH)" CC=$(MPICC) HDF5_MPI=ON CFLAGS="-O1 -g0" $(if $(HDF5_DIR),,HDF5_PKGCONFIG_NAME=$(HDF5_PKGCONFIG_NAME)) \
		$(PARALLEL_VENV)/bin/python -m pip install --quiet --force-reinstall --no-deps --no-cache-dir \
		--no-build-isolation --no-binary=h5py h5py
	$(PARALLEL_VENV)/bin/python -m rodperc_mpi doctor | grep mpio

test: test-mpi
	$(PY) -m pytest -q -m 'not mpi and not long' -n 2

test-long: build
	$(PY) -m pytest -q -m long -n 2

test-mpi: build
	RODPERC_REQUIRE_MPI=1 $(MPIRUN) -n 3 $(PY) -m pytest -q --only-mpi -p no:cacheprovider tests/parallel/test_on_ranks.py

test-slurm: build
	tests/slurm/run

test-hosts: build
	tests/hosts/run

test-ovito: build
	$(PY) -m pip install --quiet ovito ase
	$(PY) -m pytest -q tests/formats/ovito_check.py

faults: build
	$(PY) tests/fault_campaign.py 100 20

lint: build
	$(PY) -m pip install --quiet 'ruff==0.17.*' 'mypy==2.5.*' 'cython-lint==0.22.*' 'import-linter==2.*' types-tqdm types-psutil
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	"$(BIN)/cython-lint" cython_src/*.pyx cython_src/*.pxd
	$(PY) -m mypy
	"$(BIN)/lint-imports" --no-cache

# The manual and the API reference, in build/site. A broken link or anchor fails it.
# ruff lays out the signatures.
docs: | $(VENV)/bin/python
	$(PY) -m pip install --quiet 'zensical==0.1.*' 'mkdocstrings==1.*' 'mkdocstrings-python==2.*' 'ruff==0.17.*'
	$(PY) -m zensical build --clean --strict

validate: test-long
	$(MPIRUN) -n $(RANKS) $(PY) benchmarks/validate_penetrable.py
	$(MPIRUN) -n $(RANKS) $(PY) benchmarks/validate_materials.py
	$(MPIRUN) -n $(RANKS) $(PY) benchmarks/validate_specimens.py
	$(MPIRUN) -n $(RANKS) $(PY) benchmarks/validate_coverage.py
	$(MPIRUN) -n $(RANKS) $(PY) benchmarks/validate_answers.py
	$(MPIRUN) -n $(RANKS) $(PY) benchmarks/validate_fits.py
	$(MPIRUN) -n $(RANKS) $(PY) benchmarks/validate_resistance.py
	$(PY) benchmarks/validate_bounds.py
	$(PY) benchmarks/validate_matrix.py
	$(MPIRUN) -n $(RANKS) $(PY) benchmarks/validate_box_bias.py
	$(MPIRUN) -n $(RANKS) $(PY) benchmarks/validate_hard.py
	$(MPIRUN) -n $(RANKS) $(PY) benchmarks/validate_moves.py
	$(PY) benchmarks/validate_endless.py
	$(PY) benchmarks/validate_chains.py
	$(MPIRUN) -n $(RANKS) $(PY) benchmarks/validate_interacting.py

benchmark: build
	$(PY) benchmarks/penetrable.py
	$(PY) benchmarks/materials.py
	$(PY) benchmarks/resistance.py
	$(PY) benchmarks/specimens.py
	$(PY) benchmarks/matrix.py
	$(PY) benchmarks/composites.py
	$(PY) benchmarks/fits.py
	$(PY) benchmarks/random_materials.py 1
	$(PY) benchmarks/hard.py
	$(PY) benchmarks/clusters.py
	$(PY) benchmarks/scheduling.py
	$(PY) benchmarks/reading.py

clean:
	rm -rf $(VENV) $(PARALLEL_VENV) build dist *.egg-info rodperc_mpi/_kernels/*.so
