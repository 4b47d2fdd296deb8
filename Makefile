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

# Each run renews its stored results, and the saved outputs of the chapters that show them.
reproduce: $(READY)
	$(BIN)/fmidas run anchored -p scale full
	$(BIN)/fmidas run appendix_anchored -p scale full
	$(BIN)/fmidas run travel -p scale full
	$(BIN)/fmidas run countries -p scale full
	$(BIN)/fmidas run us_nowcast -p scale full
	$(BIN)/fmidas run beat_last_year -p scale full
	$(BIN)/fmidas run latest_nowcast -p scale full
	$(BIN)/fmidas run monte_carlo -p scale full
	$(BIN)/fmidas run extend -p scale full
	$(BIN)/fmidas run own_data -p scale full
	$(BIN)/fmidas run proofs -p scale full

# These give no result but a time, so they need a quiet machine.
timings: $(READY)
	$(BIN)/python -m benchmarks.jobs
	$(BIN)/python -m benchmarks.monte_carlo
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.loading
	$(BIN)/python -m fmidas.book._notebooks notebooks/performance.py

notebooks: $(READY)
	$(BIN)/python -m fmidas.book._notebooks notebooks/*.py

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
