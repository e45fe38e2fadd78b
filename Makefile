# Each target does its own set-up, in .venv. Name an interpreter with `make PYTHON=...`.
PYTHON ?= $(shell for python in python3 python3.13 python3.12 python3.11 python3.14 python; do \
	$$python -c '$(RECENT)' 2>/dev/null && echo $$python && break; done)
RECENT := import sys; sys.exit(sys.version_info < (3, 11))
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --disable-pip-version-check --quiet -c constraints.txt

.PHONY: help demo lab test test-system test-routers bench lint format

help:
	@echo "make demo    run the service with a real backbone loaded (PORT=8000)"
	@echo "make lab     send real packets through Linux routers (Linux, root)"
	@echo "make test    run the tests"
	@echo "make test-system   run the slow ones: servers, a browser, the manual"
	@echo "make test-routers  run those with real routers (Linux, root, FRR)"
	@echo "make bench   measure speed (BENCH='--quick hard' picks)"
	@echo "make lint    check style, types and layers"
	@echo "make format  format the code"

demo: .venv/.installed
	@$(BIN)/pathbound demo $(if $(PORT),--port $(PORT))

lab: .venv/.installed
	$(INSTALL) -e '.[plots]'
	@$(BIN)/pathbound lab --plot lab.png

# The searches are compiled first, so that the test processes do not each compile them.
PYTEST := $(BIN)/python -c "from service import worker; worker.warm_up()" && \
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --maxprocesses 3 --dist loadfile

test: .venv/.installed-dev
	$(PYTEST) --ignore tests/system $(PYTEST_ARGS)

test-system: .venv/.installed-dev
	$(PYTEST) -m "not routers" tests/system $(PYTEST_ARGS)

# One process, and nothing beside it: some of these measure the delay of real packets.
test-routers: .venv/.installed-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -m routers tests/system/routers $(PYTEST_ARGS)

bench: .venv/.installed-dev
	$(INSTALL) -e '.[bench]'
	$(BIN)/python -m benchmarks $(BENCH)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

format: .venv/.installed-dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

$(BIN)/pip:
	@$(or $(PYTHON),false) -c '$(RECENT)' 2>/dev/null || { \
		echo "Pathbound needs Python 3.11 or later. Install it, or name it: make PYTHON=/path/to/python" >&2; \
		exit 1; }
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Pathbound into .venv; this takes a minute or two."
	$(INSTALL) -e .
	@touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Pathbound and its test tools into .venv; this takes a minute or two."
	$(INSTALL) -e '.[dev]'
	@touch $@ .venv/.installed
