PYTHON ?= python3
BIN = .venv/bin

# pip compiles nothing, so modules must keep their bytecode from their first use.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-slow lint docs bench study links

run: .venv/compiled
	$(BIN)/chorebench run

test: .venv/compiled
	$(BIN)/pytest -q --numprocesses 2 --dist worksteal -m "not slow"

test-slow: .venv/compiled
	$(BIN)/pytest -q --numprocesses 2 --dist worksteal -m slow

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/installed | links
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "Open build/site/index.html"

bench: .venv/compiled
	$(BIN)/pytest -q tests/benchmarks --benchmark-columns=min,max,rounds --benchmark-sort=name

# DATA names a folder that holds orlib/ and preflib/.
study: .venv/compiled
	$(BIN)/python results/study.py $(if $(DATA),--data "$(DATA)")

# Editors and type checkers look here for the one package that the four folders install as.
links:
	@rm -rf build/links && mkdir -p build/links/chorebench
	@ln -s $(addprefix ../../../,$(wildcard api/*) models solvers bench) build/links/chorebench

.venv/installed: pyproject.toml | links
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --editable ".[dev]"
	touch $@

# Compile the search now, so that the first run does not wait for it.
.venv/compiled: .venv/installed
	$(BIN)/chorebench compile
	touch $@
