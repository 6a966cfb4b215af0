PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadgroup

.PHONY: all install test lint test-slow schemas dag constraints

all: $(INSTALLED)
	$(BIN)/epipipe run

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[fast,control,word,sbml,slurm,dev]'
	touch $@

test: lint
	$(PYTEST) -m 'not slow'

test-slow: $(INSTALLED)
	$(PYTEST) -m slow

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	PATH="$(abspath $(BIN)):$$PATH" snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

# After a change to the keys of an input or result file.
schemas: $(INSTALLED)
	$(BIN)/python -m epipipe.inputs.json_schemas docs/schemas

# After a change to the rules.
dag: $(INSTALLED)
	$(BIN)/python docs/draw_dag.py

# After a change to the dependencies: pins what is now installed.
constraints:
	$(BIN)/pip freeze --exclude-editable > constraints.txt
