PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt --editable
BIOME := .venv/node_modules/.bin/biome

.PHONY: demo install test quick lint docs benchmark

demo: .venv/.installed
	$(BIN)/python train.py data=demo

install: .venv/.installed

# One thread each, since the tests run side by side.
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=worksteal

test: .venv/.installed-dev
	$(PYTEST)

quick: .venv/.installed-dev
	$(PYTEST) @tests/quick.txt

# The reference wraps long signatures with ruff, which it looks for on the PATH.
docs: .venv/.installed-dev
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/mkdocs build --strict

lint: .venv/.installed-dev $(BIOME)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIOME) ci --error-on-warnings
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/.installed
	$(INSTALL) '.[peers]'
	$(BIN)/python -m benchmarks $(ARGS)

# Biome lints the review page's script and style. It comes from npm, so `make lint` needs Node.js.
$(BIOME): | $(BIN)/pip
	npm install --silent --no-save --prefix .venv @biomejs/biome@2.6.11

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) .
	touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) '.[dev,gssc,peers]'
	touch $@ .venv/.installed
