PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint paper notebooks

# Collects ppbf and PyMatching, and plots their thresholds side by side in out/.
run: .venv/installed
	$(BIN)/sinter-ppbf threshold --out_dir out

test: .venv/installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto -m "not long"

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Collects the paper's results in out/paper/, and rewrites their data and figures in docs/.
paper: .venv/installed-dev
	$(BIN)/python benchmarks/run.py paper

# Runs the notebooks at full size, in place.
notebooks: .venv/installed-dev
	PATH="$(CURDIR)/$(BIN):$$PATH" jupyter execute --inplace notebooks/*.ipynb

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[dev]'
	touch .venv/installed $@
