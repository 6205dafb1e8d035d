# Each target makes .venv and installs what it needs. PYTHON names the interpreter to make it from.
PYTHON ?= python3
BIN := .venv/bin
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)
TEX := texlive-latex-base texlive-pictures
# pip would fetch a second numba to compile the kernels, so that of .venv does it.
export BFTSYM_PRECOMPILE := 0
unexport PYTHONDONTWRITEBYTECODE  # without byte code, each new process would take seconds to import SymPy

.PHONY: demo docs reference pictures test test-long test-printed lint bench mutants

demo: .venv/.core generated/precompiled
	@mkdir -p demo
	$(BIN)/bftsym derive --shape
	$(BIN)/bftsym check --digits 30
	$(BIN)/bftsym generate
	$(BIN)/bftsym estimate examples/coal.csv --model auto -o demo/coal.csv --plot demo/coal.png
	$(BIN)/bftsym estimate examples/grasshopper.txt --time-unit us --model auto -o demo/grasshopper.csv --plot demo/grasshopper.png
	$(BIN)/bftsym estimate examples/discoveries.csv -o demo/discoveries.csv --plot demo/discoveries.png
	$(BIN)/bftsym estimate examples/dax.csv --likelihood variance -o demo/dax.csv --plot demo/dax.png
	$(BIN)/bftsym estimate examples/seatbelts.csv --covariates law --stop 1984-01-01 --ahead 12 -o demo/seatbelts.csv --plot demo/seatbelts.png
	@echo "The tables and plots are in demo/."

docs: .venv/.docs
	$(BIN)/python -m manual site
	@echo "The manual is in site/index.html."

reference: .venv/.core
	$(BIN)/python -m manual reference

pictures: .venv/.test
	$(BIN)/python -m manual pictures $(ONLY)

test: .venv/.test
	$(MAKE) --no-print-directory -j 2 lint generated/precompiled
	$(BIN)/pytest -q -n auto --maxprocesses 4

test-long: lint
	HYPOTHESIS_PROFILE=long $(BIN)/pytest -q -n auto

test-printed: .venv/.test .venv/julia/bin/julia .venv/mathics/bin/mathics
	kpsewhich tikz.sty || { $(SUDO) apt-get update && $(SUDO) apt-get install --yes --no-install-recommends $(TEX); }
	PATH="$$PATH:$(CURDIR)/.venv/julia/bin:$(CURDIR)/.venv/mathics/bin" $(BIN)/pytest -q -rs tests/codegen/test_printed.py

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/mypy

bench: .venv/.bench generated/precompiled
	$(BIN)/python -m benchmarks $(ONLY)

mutants: .venv/.core
	$(BIN)/python -m benchmarks.mutants $(OPTIONS)

.venv/julia/bin/julia: | $(BIN)/python
	micromamba create --yes --quiet --prefix $(CURDIR)/.venv/julia --channel conda-forge julia

# Mathics3 pins SymPy, so it gets an environment of its own. It needs packaging, and does not say so.
.venv/mathics/bin/mathics: | $(BIN)/python
	$(PYTHON) -m venv .venv/mathics
	.venv/mathics/bin/python -m pip install --quiet --disable-pip-version-check Mathics3 packaging

generated/precompiled: $(wildcard generated/*.py)
	$(BIN)/python -m bftsym.api.precompiling

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --editable ".[$*]"
	@touch $@
