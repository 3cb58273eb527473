# PYTHON creates the environment, and must be 3.11 or newer: make lab PYTHON=python3.12
PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
READY := .venv/.installed
RECORDS ?= ../shared/data
RECORDED := hydrokit/papers/recorded.csv

# Idle threads sleep, so that tests side by side do not spin against each other.
test check-records: export OMP_WAIT_POLICY := passive

# Notebook kernels start the first `python` on the path.
export PATH := $(BIN):$(PATH)

.PHONY: help install lab test book lint notebooks check-records record bench

help:  ## list these targets
	@sed -n 's/^\([a-z-]*\):.*## /\1|/p' Makefile | awk -F'|' '{printf "make %-14s %s\n", $$1, $$2}'

$(READY): requirements.txt pyproject.toml
	@test -x .venv/bin/pip || $(PYTHON) -c \
		'import sys; sys.version_info >= (3, 11) or sys.exit("hydrokit needs Python 3.11 or newer: add PYTHON=python3.11")'
	test -x .venv/bin/pip || $(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet --disable-pip-version-check -r requirements.txt
	.venv/bin/python -m pip install --quiet --disable-pip-version-check --no-deps -e .
	touch $@

install: $(READY)  ## create .venv with the pinned versions

lab: $(READY)  ## open the notebooks in JupyterLab
	.venv/bin/hydrokit lab notebooks

# loadscope keeps a notebook's cells together and in order.
test: $(READY)  ## run every test, and the notebooks under strict nbval
	.venv/bin/python -m pytest -n 2 --dist loadscope --nbval --nbval-current-env tests hydrokit notebooks

book: $(READY)  ## execute the notebooks and build book/_build/html
	HYDROKIT_SLIDERS=frames TQDM_DISABLE=1 .venv/bin/jupyter-book build . --all -W --keep-going \
		--config book/_config.yml --toc book/_toc.yml --path-output book

lint: $(READY)  ## check style and types
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy

notebooks: $(READY)  ## refresh the saved outputs (of all notebooks, or of FILES=...)
	.venv/bin/python tools/refresh.py $(FILES)

check-records: $(READY)  ## check the papers' numbers at full size on the records
	.venv/bin/python -m pytest -m full_size

record: $(READY)  ## recompute the scorecards' recorded column from the records
	@test -d "$(RECORDS)" || { echo "No records in $(RECORDS): name their folder with RECORDS=..."; exit 1; }
	HYDROKIT_DATA="$(RECORDS)" .venv/bin/hydrokit reproduce --csv > $(RECORDED).tmp || { rm $(RECORDED).tmp; exit 1; }
	@! grep -q ',stand-in,' $(RECORDED).tmp || { rm $(RECORDED).tmp; echo "$(RECORDS) lacks some records"; exit 1; }
	mv $(RECORDED).tmp $(RECORDED)

bench: $(READY)  ## run the benchmarks
	@for script in tests/benchmarks/bench_*.py; do echo "== $$script"; .venv/bin/python $$script || exit 1; done
