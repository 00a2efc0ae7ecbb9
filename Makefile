PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
INSTALLED_DEV := .venv/installed-dev

.PHONY: demo test lint

demo: $(INSTALLED)
	$(BIN)/mqc solve price --seed 1
	$(BIN)/mqc decay price --step 5 --noise depolarizing:p=1e-4 --sweep p=1e-5:1e-2:7:log \
		--trajectories 40 --seed 1 --plot out/decay.png

test: $(INSTALLED_DEV)
	$(BIN)/pytest -q -n 2

lint: $(INSTALLED_DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	$(PYTHON) -m venv .venv

$(INSTALLED): setup.cfg | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(INSTALLED_DEV): setup.cfg | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ $(INSTALLED)
