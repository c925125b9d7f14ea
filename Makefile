# Every target makes the environment .venv if it is not there. PYTHON chooses its interpreter.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
CONDA ?= $(firstword $(foreach name,micromamba mamba conda,$(shell command -v $(name))) micromamba)
OLDEST_TESTS = tests/test_platforms.py tests/problems/test_messages.py \
	tests/io/test_bhcurve_files.py tests/model/test_tunnels.py \
	tests/certify/test_assumptions.py::test_a_trial_passes_until_the_layout_changes

.PHONY: demo docs gallery test test-quick test-oldest lint bench mpi notebooks paper sweep

demo: $(VENV)/has-package
	$(BIN)/python -m ngs_curlest.demos.solenoid

test: $(VENV)/has-tools
	$(BIN)/python -m pytest -q --numprocesses=2 --dist=worksteal

# Some tests from every folder. tests/quick.txt lists them, one file or test a line.
test-quick: $(VENV)/has-tools
	$(BIN)/python -m pytest -q --numprocesses=2 --dist=worksteal @tests/quick.txt

# A few tests, in a second environment with exactly the lowest versions that are declared.
# They need Python 3.10 to 3.12.
test-oldest: $(VENV)/oldest/has-package
	NUMBA_CACHE_DIR=$(abspath $(VENV))/oldest/kernels \
		$(VENV)/oldest/bin/python -m pytest -q --disable-warnings $(OLDEST_TESTS)

lint: $(VENV)/has-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/has-tools mpi
	$(BIN)/python -m benchmarks

# Open MPI and PETSc from conda-forge, and the package beside them.
mpi: $(VENV)/mpi/has-package

notebooks: $(VENV)/has-tools
	PYTHONPATH=tests/support $(BIN)/python tests/store_notebooks.py

# The manual as a site with search, in site/.
docs: $(VENV)/has-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/python -m mkdocs build --strict

# The pictures of docs/gallery.md and docs/getting-started.md, from those pages' own code.
gallery: $(VENV)/has-package
	$(BIN)/python docs/images/gallery.py

paper: $(VENV)/has-package
	$(BIN)/python -m ngs_curlest.demos.paper

sweep: $(VENV)/has-package
	$(BIN)/python tests/support/sweep.py 320
	$(BIN)/python tests/support/sweep_sequences.py 2000
	$(BIN)/python tests/support/sweep_goals.py 300
	$(BIN)/python tests/support/sweep_contact.py 40
	$(BIN)/python tests/support/sweep_devices.py 100
	$(BIN)/python tests/support/sweep_physics.py open 100
	$(BIN)/python tests/support/sweep_physics.py iron 200
	$(BIN)/python tests/support/sweep_exact.py 112
	$(BIN)/python tests/support/sweep_laws.py 100
	$(BIN)/python tests/support/sweep_sectors.py 40
	$(BIN)/python tests/support/sweep_wires.py 120
	$(BIN)/python tests/support/sweep_readings.py 60
	$(BIN)/python tests/support/sweep_periodic.py 60

$(VENV)/has-package: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/has-tools: $(VENV)/has-package
	$(BIN)/python -m pip install --quiet --editable ".[test,dev]"
	touch $@

$(VENV)/has-docs: $(VENV)/has-package
	$(BIN)/python -m pip install --quiet --editable ".[docs]"
	touch $@

$(VENV)/oldest/has-package: pyproject.toml
	$(PYTHON) -m venv --clear $(VENV)/oldest
	$(VENV)/oldest/bin/python -m pip install --quiet packaging tomli pytest pytest-timeout
	$(VENV)/oldest/bin/python tests/support/requirements.py > $(VENV)/oldest/lowest.txt
	$(VENV)/oldest/bin/python -m pip install --quiet --no-compile -c $(VENV)/oldest/lowest.txt -e .
	touch $@

# With the Python of .venv, so that both use the same compiled kernels.
$(VENV)/mpi/has-package: pyproject.toml | $(VENV)/has-package
	$(CONDA) create --yes --quiet --prefix $(abspath $(VENV))/mpi --override-channels -c conda-forge \
		python=$$($(BIN)/python -c "import sys; print(*sys.version_info[:2], sep='.')") \
		pip openmpi mpi4py "petsc4py>=3.23.5" "petsc=*=real*"
	$(VENV)/mpi/bin/python -m pip install --quiet --editable .
	touch $@
