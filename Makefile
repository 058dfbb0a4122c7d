PYTHON ?= python3
CORES ?= 2
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: run test references test-slurm bench lint format docs

run: $(INSTALLED)
	@$(BIN)/windkeep run config/studies/quick.yaml --out . --cores $(CORES)

references: $(INSTALLED)
	$(BIN)/python tests/running.py

test-slurm: $(INSTALLED)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[slurm]'
	PATH="$(CURDIR)/$(BIN):$$PATH" bash tests/slurm/run.sh

test: lint
	$(BIN)/pytest --numprocesses $(CORES) --dist loadfile

bench: $(INSTALLED)
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(INSTALLED)
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/snakefmt Snakefile workflow/rules

docs: $(INSTALLED)
	$(BIN)/python -c 'from windkeep.pipeline.reference import *; print(markdown(), end="")' > docs/settings.md
	$(BIN)/python -c 'from windkeep.pipeline.reference import *; print(schema(), end="")' > docs/study.schema.json

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "windkeep needs Python 3.11 or later. Name one with: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@
