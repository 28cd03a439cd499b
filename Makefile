PYTHON ?= python3
BIN = .venv/bin
# On some machines the newest release of a dependency has no wheel, and building it needs tools.
INSTALL = $(BIN)/pip install --quiet --no-compile --prefer-binary --editable

# pip compiles nothing, so modules must keep their bytecode from their first use.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-slow lint docs bench study suites links

run: .venv/compiled
	$(BIN)/chorebench run

test: .venv/installed .venv/compiled
	$(BIN)/pytest -q --numprocesses 2 --dist worksteal -m "not slow"

test-slow: .venv/installed .venv/compiled
	$(BIN)/pytest -q --numprocesses 2 --dist worksteal -m slow

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/installed | links
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "Open build/site/index.html"

bench: .venv/installed .venv/compiled
	$(BIN)/pytest -q tests/benchmarks --timeout=0 --benchmark-columns=min,max,rounds --benchmark-sort=name

# DATA names a folder that holds household/, orlib/, preflib/ and spliddit/.
study: .venv/installed .venv/compiled
	$(BIN)/python results/study.py $(if $(DATA),--data "$(DATA)")

suites: .venv/installed .venv/compiled
	$(BIN)/python -m make_suites

# Editors and type checkers look here for the one package that the four folders install as.
links:
	@rm -rf build/links && mkdir -p build/links/chorebench
	@ln -s $(addprefix ../../../,$(wildcard api/*) models solvers bench) build/links/chorebench

# The product, with what the tutorials need. `make run` should not wait for developers' tools.
.venv/product: pyproject.toml
	$(PYTHON) -m venv .venv
	$(INSTALL) ".[prove,xlsx]"
	touch $@

.venv/installed: .venv/product | links
	$(INSTALL) ".[dev]"
	touch $@

# Compile the search now, so that the first run does not wait for it. Tools may change numpy.
.venv/compiled: .venv/product $(if $(filter-out run,$(MAKECMDGOALS)),.venv/installed)
	$(BIN)/chorebench compile
	touch $@
