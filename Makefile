PYTHON ?= python3
PEER_PYTHON ?= python3.12
CORES ?= 2
BIN := .venv/bin
INSTALLED := .venv/.installed
PEER_BIN := .venv-peers/bin
PEERS_INSTALLED := .venv-peers/.installed

.PHONY: run test compile expected references commitments test-slurm bench bench-peers lint format docs site

run: $(INSTALLED)
	@$(BIN)/windkeep run config/studies/quick.yaml --out . --cores $(CORES)

references: $(INSTALLED)
	$(BIN)/python -m maintenance.expected --miniatures

# STUDIES defaults to those that have expected results already.
expected: $(INSTALLED)
	$(BIN)/python -m maintenance.expected $(STUDIES)
	$(BIN)/python -m maintenance.tables

commitments: $(INSTALLED)
	$(BIN)/python -m maintenance.commitments

test-slurm: $(INSTALLED)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[slurm]'
	PATH="$(CURDIR)/$(BIN):$$PATH" bash tests/slurm/run.sh

test: $(INSTALLED)
	$(MAKE) --jobs $(CORES) compile lint site
	$(BIN)/pytest --numprocesses $(CORES) --dist loadfile --no-loadscope-reorder

# The tests start Python hundreds of times, and some machines keep no bytecode unless told to.
# The solver is compiled here once, and not by every worker.
compile: $(INSTALLED)
	$(BIN)/python -m compileall -q src
	$(BIN)/python -c "from windkeep.pipeline.warm_up import compile_code; compile_code(part='kernel')"

bench: $(INSTALLED)
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks

bench-peers: $(INSTALLED) $(PEERS_INSTALLED)
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.peers $(PEER_BIN)/python

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/snakemake --lint
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(INSTALLED)
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/snakefmt Snakefile workflow/rules

docs: $(INSTALLED)
	$(BIN)/python -m maintenance.reference
	$(BIN)/python -m maintenance.tables
	$(MAKE) site

site: $(INSTALLED)
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "windkeep needs Python 3.11 or later. Name one with: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

$(PEERS_INSTALLED): Makefile
	@$(PEER_PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 12))' || { echo "The peers need Python 3.12. Name one with: make bench-peers PEER_PYTHON=/path/to/python3.12" >&2; exit 1; }
	test -x $(PEER_BIN)/pip || $(PEER_PYTHON) -m venv .venv-peers
	$(PEER_BIN)/pip install --quiet cobre-python==0.18.0 novomodelo-python==0.23.2 pyarrow
	touch $@
