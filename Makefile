PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
ESLINT := node_modules/.bin/eslint
PEERS := tests/bridge/peers
COMPILED := build/compiled

.PHONY: demo test test-compiled peers bench lint gate-coverage simulate-faults soak docs catalogues

demo: $(READY)
	$(BIN)/treadle demo $(ARGS)

test: $(READY)
	$(BIN)/pytest --numprocesses 4 --dist worksteal $(ARGS)

# The tests of the modules that are compiled. ARGS=tests runs all.
test-compiled: ARGS = tests/compiled tests/signals tests/blocks tests/safety tests/chart tests/scan tests/fieldbus tests/selftest/model tests/selftest/replay
test-compiled: $(COMPILED)
	PYTHONPATH=$(abspath $(COMPILED)) $(BIN)/pytest --numprocesses 4 --dist worksteal -m 'not patches_the_core' $(ARGS)

# Without them, the bridges' tests against other stacks are skipped.
peers:
	cd $(PEERS) && npm ci --silent --no-audit --no-fund --ignore-scripts

# `make bench COMPILED=` measures the source.
bench: $(READY) $(COMPILED)
	PYTHONPATH=$(abspath $(COMPILED)) $(BIN)/python -m tests.bench $(ARGS)

lint: $(READY) $(ESLINT)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(ESLINT) --max-warnings 0

gate-coverage: $(READY)
	$(BIN)/pytest --quiet tests/safety --cov=treadle.safety --cov-branch --cov-report=term-missing --cov-fail-under=100

simulate-faults: $(READY)
	$(BIN)/python -m tests.deterministic $(ARGS)

soak: $(READY)
	$(BIN)/python -m tests.soak.chaos $(ARGS)

docs: $(READY)
	$(BIN)/python -m tests.support.pages

catalogues: $(READY)
	$(BIN)/python -m tests.support.catalogues

build/compiled: $(READY) deploy/compile.py deploy/cold.h $(shell find control -name '*.py')
	rm -rf $@
	HATCH_BUILD_HOOKS_ENABLE=1 $(BIN)/pip install --quiet --disable-pip-version-check --no-build-isolation --no-deps --target $@ .
	rm -r $@/treadle_machines  # the checkout's are the same

$(ESLINT): package-lock.json
	npm ci --silent --no-audit --no-fund --ignore-scripts
	touch $@

$(READY): pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Treadle needs Python 3.11 or newer: set PYTHON")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile --editable '.[dev]'
	touch $@
