PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
INSTALLED_DEV := .venv/installed-dev
FLOORS := .venv-floors
PRERELEASE := .venv/cirq-prerelease
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint docs floors prerelease

demo: $(INSTALLED)
	$(BIN)/mqc solve price --seed 1
	$(BIN)/mqc decay price --step 5 --noise depolarizing:p=1e-4 --sweep p=1e-5:1e-2:7:log \
		--trajectories 40 --seed 1 --plot out/decay.png
	$(BIN)/mqc study run experiments/studies/pulses_on_qsim.toml --db out/pulses.sqlite
	$(BIN)/mqc study report out/pulses.sqlite --out out/pulses

test: $(INSTALLED_DEV)
	$(BIN)/pytest -q -n 2 --dist worksteal

lint: $(INSTALLED_DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(INSTALLED_DEV)
	$(BIN)/mkdocs build --strict

# The tests, on the oldest release of each dependency that setup.cfg allows.
floors:
	$(PYTHON) -m venv --clear $(FLOORS)
	sed -n 's/^    \([a-z0-9-]*\)[][a-z]*>=\([0-9.]*\).*/\1==\2/p' setup.cfg > $(FLOORS)/floors.txt
	$(FLOORS)/bin/pip install --quiet --constraint $(FLOORS)/floors.txt --editable '.[test]'
	$(FLOORS)/bin/pytest -q -n 2 --dist worksteal

# Cirq's next release applies noise models in another way, so their tests run on it too.
prerelease: $(INSTALLED_DEV)
	$(BIN)/pip install --quiet --pre --upgrade --no-deps --target $(PRERELEASE) 'cirq-core<2'
	PYTHONPATH=$(PRERELEASE) $(BIN)/pytest -q tests/noise/test_as_cirq.py

$(BIN)/pip:
	$(PYTHON) -m venv .venv

$(INSTALLED): setup.cfg | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

# Few of the installed modules are ever imported, so those are compiled on first use.
$(INSTALLED_DEV): setup.cfg | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable '.[dev]'
	touch $@ $(INSTALLED)
