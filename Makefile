# Every target sets up what it needs. PYTHON must be 3.11 to 3.14.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: install demo dev test test-all lint lint-web bench lock contract

install: .venv/.installed

demo: install
	$(BIN)/wearcast demo $(ARGS)

dev: .venv/.installed-dev

# Files are handed out in the order of their names: by default those with few but long tests would come last.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder
test: dev
	$(PYTEST) -m "not slow" $(ARGS)

test-all: dev
	$(PYTEST) $(ARGS)

lint: dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# The only target that needs Node. It passes over the files listed in .ci/web/unchecked.
WEB := .ci/web/node_modules/.bin
SCRIPTS := 'app/web/**/*.js' '.ci/web/*.js'
lint-web: .ci/web/node_modules/.package-lock.json
	$(WEB)/eslint --config .ci/web/eslint.config.js --no-error-on-unmatched-pattern $(SCRIPTS)
	$(WEB)/tsc --project .ci/web
	$(WEB)/prettier --print-width 110 --ignore-path .ci/web/unchecked --check $(SCRIPTS)

.ci/web/node_modules/.package-lock.json: .ci/web/package-lock.json
	cd .ci/web && npm ci --silent

bench: .venv/.installed-bench
	$(BIN)/python -m benchmarks $(ARGS)

# At a release: record what every later version must keep. It refuses if this one breaks an earlier release.
contract: dev
	$(BIN)/pytest --quiet tests/operations/test_releases.py
	$(BIN)/python -m tests.support.releases.contract

# After changing dependencies in pyproject.toml. ARGS=--upgrade moves every pin.
LOCK := $(BIN)/uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-header --no-annotate
lock: dev
	$(PIP) uv
	$(LOCK) $(ARGS) --output-file requirements/runtime.txt
	$(LOCK) $(ARGS) --output-file requirements/dev.txt --extra dev --constraint requirements/runtime.txt

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and "Wearcast needs Python 3.11 to 3.14: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml requirements/runtime.txt | $(BIN)/pip
	@echo "Installing Wearcast and its pinned dependencies into .venv"
	$(PIP) --requirement requirements/runtime.txt
	$(PIP) --no-deps --editable .
	@touch $@

# openapi-python-client, which one test uses, caps httpx and typer below versions that it works with.
.venv/.installed-dev: .venv/.installed requirements/dev.txt
	$(PIP) --requirement requirements/dev.txt
	$(PIP) --no-deps openapi-python-client==0.29.1
	@touch $@

.venv/.installed-bench: .venv/.installed-dev
	$(PIP) --constraint requirements/runtime.txt --editable '.[bench]'
	@touch $@
