PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint docs

demo: $(VENV)/.product
	$(BIN)/geotransit demo

# The idle threads of one test process's BLAS would spin, and slow the other.
test: $(VENV)/.checks $(VENV)/node_modules
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist loadgroup --no-loadscope-reorder $(ARGS)

lint: $(VENV)/.checks
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npx --yes @biomejs/biome@2.6.11 lint --error-on-warnings

docs: $(VENV)/.checks
	$(BIN)/mkdocs build --quiet

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --prefer-binary --editable .
	touch $@

$(VENV)/.checks: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --prefer-binary --editable ".[test,lint,docs]"
	touch $@ $(VENV)/.product

# Without Node, the tests of accessibility skip.
$(VENV)/node_modules: | $(BIN)/python
	-npm install --silent --no-save --prefix $(VENV) axe-core@4
