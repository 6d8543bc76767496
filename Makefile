# Each target sets up what it needs in .venv, from Python 3.11 or later.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint wheel bench schema clean

demo: $(VENV)/.run
	$(BIN)/nearpass demo --db demo.duckdb

test: $(VENV)/.test
	$(BIN)/pytest -n auto --dist loadfile

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/sqlfluff lint --processes 0 nearpass/sql

# Builds the wheel, installs it elsewhere and tries it.
wheel: $(VENV)/.test
	rm -rf dist
	$(BIN)/python -m build --quiet
	$(BIN)/python .ci/check_install.py dist/*.whl

# `make bench ONLY="plan screen"` runs some.
bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks $(ONLY)

schema: $(VENV)/.run
	$(BIN)/nearpass schema --markdown > docs/schema.md

clean:
	rm -rf $(VENV) demo.duckdb dist

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Nearpass needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	touch $@

$(VENV)/.test $(VENV)/.bench: $(VENV)/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[$*]'
	touch $@ $(VENV)/.run
