PYTHON ?= python3
# A command to run the tests and benchmarks under, such as one that cuts off the network.
SANDBOX ?=
BIN := .venv/bin
READY := .venv/.ready

.PHONY: demo test test-slow lint bench tools setup

demo: $(READY)
	$(BIN)/seawall run configs/study.yaml

test: $(READY).dev
	$(SANDBOX) $(BIN)/python -m pytest -m "not slow" $(ARGS)

test-slow: $(READY).dev
	$(SANDBOX) $(BIN)/python -m pytest -m slow $(ARGS)

lint: $(READY).dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(READY).dev
	$(SANDBOX) $(BIN)/python -m benchmarks $(ARGS)

tools:
	scripts/install-tools.sh

setup: $(READY).dev

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Seawall needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	@touch $@

$(READY).dev: $(READY)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@
