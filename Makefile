PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: demo test lint reproduce bench figures

demo: $(VENV)/installed
	$(BIN)/rands demo clinic

# Many tests start a process, and where Python is told to write no bytecode each would compile the package again.
test: $(VENV)/installed-dev
	$(BIN)/python -m compileall -q rands_asktell adapters examples
	$(BIN)/python -m pytest -q -n 2 --dist worksteal

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# ONLY names the parts to run, as in `make bench ONLY=bootstrap`.
reproduce: $(VENV)/installed-dev
	$(BIN)/python -m benchmarks.reproduce $(ONLY)

bench: $(VENV)/installed-dev
	$(BIN)/python -m benchmarks.speed $(ONLY)

figures: $(VENV)/installed-dev
	$(BIN)/python -m benchmarks.figures

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
