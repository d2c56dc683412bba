PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
# Or each new Python, of which a run or a test can start dozens, compiles the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run check test lint generated bench slurm-test

run: $(READY)  ## Analyse the demo cohort, or whatever config/config.yaml names
	$(BIN)/python -m catsis run config/config.yaml --mixed

check: lint  ## And all the tests that start no workflow
	$(BIN)/python -m pytest -n auto --maxprocesses 4 -m "not workflow"

test: $(READY)
	$(BIN)/python -m pytest -n auto --maxprocesses 4

lint: $(READY)
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/python -m snakemake --lint
	$(BIN)/snakefmt --check Snakefile workflow

generated: $(READY)  ## Rewrite config/config.yaml, the schema and the conda environment
	$(BIN)/python -m catsis.config.generate

bench: $(READY)  ## About eight hours, and 50 GB of disk; see docs/benchmarks.md
	for name in default speed scale strategies honesty intervals real calibration confounders trials loci log_odds interactions mixed_speed large dosages kinds together manuscript beside_release; do $(BIN)/python benchmarks/$$name.py || exit 1; done

slurm-test: $(READY)  ## As root, on a Debian machine without SLURM; see docs/cluster.md
	bash benchmarks/slurm.sh

$(READY): pyproject.toml envs/requirements.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint envs/requirements.txt --editable ".[dev,slurm]"
	touch $@
