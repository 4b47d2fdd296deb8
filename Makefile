PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

# An active conda environment that has this checkout installed stands in for .venv.
ifdef CONDA_PREFIX
WHERE := import fmidas, os; print(os.path.realpath(fmidas.__path__[0]))
ifeq ($(shell "$(CONDA_PREFIX)/bin/python" -I -c "$(WHERE)" 2>/dev/null),$(CURDIR)/fmidas)
BIN := "$(CONDA_PREFIX)/bin"
READY :=
endif
endif

# Work is spread over processes, so each keeps its linear algebra to one thread.
export OPENBLAS_NUM_THREADS := 1
export OMP_NUM_THREADS := 1
ifdef FMIDAS_DATA
override FMIDAS_DATA := $(abspath $(FMIDAS_DATA))
export FMIDAS_DATA
endif

.PHONY: book test test-data lint data reproduce timings notebooks lock

book: $(READY)
	$(BIN)/fmidas book --out _build

# Between them, these two give every notebook to nbval once.
PYTEST = $(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadgroup --nbval

test: $(READY)
	$(PYTEST) -m "not data_chapter" notebooks tests fmidas

test-data: $(READY)
	$(PYTEST) -m data_chapter notebooks

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

data: $(READY)
	$(BIN)/fmidas data $(SETS)

reproduce: $(READY)
	$(BIN)/python -m benchmarks.prior
	$(BIN)/python -m benchmarks.travel
	$(BIN)/python -m benchmarks.us
	$(BIN)/python -m benchmarks.us_paper
	$(BIN)/python -m benchmarks.extend
	$(BIN)/python -m benchmarks.proofs
	$(BIN)/python -m benchmarks.monte_carlo
	$(BIN)/python -m benchmarks.publishers
	$(MAKE) notebooks

# These give no result but a time, so they need a quiet machine.
timings: $(READY)
	$(BIN)/python -m benchmarks.workers
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.loading
	$(BIN)/python -m benchmarks.commands

notebooks: $(READY)
	$(BIN)/python -m fmidas.book._notebooks notebooks/*.py
	$(BIN)/python -m benchmarks.front

# Needs uv.
lock: $(READY)
	uv pip compile -q --universal --python-version 3.11 --extra dev --no-annotate \
		--custom-compile-command "make lock" pyproject.toml -o requirements.lock
	$(BIN)/python .ci/wheels.py

.venv/ready: requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "fmidas needs Python 3.11 or newer: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q --no-deps --no-compile -r requirements.lock
	$(BIN)/python -m pip install -q --no-deps --no-build-isolation -e .
	@# Faster than pip's own compiling. A few packages ship files that are not meant to compile.
	-@$(BIN)/python -W ignore -m compileall -qq -j 0 -x /tests/ .venv/lib
	touch $@
