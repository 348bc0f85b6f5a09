PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs coverage bench

demo: .venv/installed
	$(BIN)/python docs/examples/demo.py
	@echo "The figure is in demo.png, and the model in docs/examples/demo.py."

test: .venv/installed-test
	$(BIN)/pytest -q -n auto

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-docs
	$(BIN)/mkdocs build --strict

coverage: .venv/installed-test
	$(BIN)/pytest -q -n auto --cov --cov-report=term --cov-report=json:.coverage.json
	@$(BIN)/python -c 'import json, sys; t = json.load(open(".coverage.json"))["totals"]; \
	share = t["covered_branches"] / t["num_branches"]; print(f"{share:.1%} of the branches"); sys.exit(share <= 0.9)'

bench: .venv/installed-bench
	@status=0; for script in benchmarks/bench_*.py; do $(BIN)/python $$script || status=1; done; exit $$status

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "eosframe needs Python 3.11 or later: make PYTHON=python3.12 ...")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q --disable-pip-version-check -e .
	@touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q --disable-pip-version-check --no-compile -e ".[$*]"
	@touch $@
