# Every target makes the environment .venv if it is not there. PYTHON chooses its interpreter.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
OLDEST_TESTS = tests/test_platforms.py tests/test_messages.py \
	tests/test_bhcurve_files.py tests/test_tunnels.py

.PHONY: demo test test-oldest lint bench notebooks paper sweep

demo: $(VENV)/has-package
	$(BIN)/python -m ngs_curlest.demos.lbrick

test: $(VENV)/has-tools
	$(BIN)/python -m pytest -q --numprocesses=2 --dist=worksteal

# A few tests, in a second environment with exactly the lowest versions that are declared.
# They need Python 3.10 to 3.12.
test-oldest: $(VENV)/oldest/has-package
	NUMBA_CACHE_DIR=$(abspath $(VENV))/oldest/kernels \
		$(VENV)/oldest/bin/python -m pytest -q --disable-warnings $(OLDEST_TESTS)

lint: $(VENV)/has-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/has-tools
	$(BIN)/python -m benchmarks

notebooks: $(VENV)/has-tools
	$(BIN)/python tests/store_notebooks.py

paper: $(VENV)/has-package
	$(BIN)/python -m ngs_curlest.demos.paper

sweep: $(VENV)/has-package
	$(BIN)/python tests/sweep.py 320
	$(BIN)/python tests/sweep_sequences.py 2000
	$(BIN)/python tests/sweep_goals.py 300
	$(BIN)/python tests/sweep_physics.py open 100
	$(BIN)/python tests/sweep_physics.py iron 200

$(VENV)/has-package: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/has-tools: $(VENV)/has-package
	$(BIN)/python -m pip install --quiet --editable ".[test,dev]"
	touch $@

$(VENV)/oldest/has-package: pyproject.toml
	$(PYTHON) -m venv --clear $(VENV)/oldest
	$(VENV)/oldest/bin/python -m pip install --quiet packaging tomli pytest pytest-timeout
	$(VENV)/oldest/bin/python tests/requirements.py > $(VENV)/oldest/lowest.txt
	$(VENV)/oldest/bin/python -m pip install --quiet --no-compile -c $(VENV)/oldest/lowest.txt -e .
	touch $@
