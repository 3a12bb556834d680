PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
OTHER_KERNELS := echelons-kernels swaps-kernels attended-kernels lockers-kernels truck-kernels

.PHONY: osrm example test thorough bounds chaos lint install pins
.PHONY: kernels plain-kernels tied-kernels ride-kernels day-kernels team-kernels exact-kernels $(OTHER_KERNELS)

example: $(INSTALLED)
	$(BIN)/equiroute solve examples/medium-01.json 'objectives=[tlv,ttw,lst]' orderings=all budget.seconds=20

test: $(INSTALLED) osrm
	$(BIN)/pytest --numprocesses=2 --dist=loadfile --no-loadscope-reorder -m 'not thorough'

# All tests: more cases against brute force, and the slowest faults.
thorough: $(INSTALLED) osrm
	$(BIN)/pytest --numprocesses=2 --dist=loadfile

# The tests of the kernels, which are compiled with bounds checks for that.
bounds: $(INSTALLED)
	EQUIROUTE_DEBUG=1 $(BIN)/pytest --capture=no -m 'not thorough' tests/operators tests/engine/families/test_kernels.py \
		tests/engine/families/routing/test_chains.py tests/engine/features/test_mixed_days.py \
		tests/engine/exact/test_branch_and_price.py

# Runs with random faults on a Ray of three nodes; about twenty-five minutes.
chaos: $(INSTALLED)
	$(BIN)/python -m tests.chaos 50

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

kernels: $(INSTALLED)
	$(BIN)/python -c "import equiroute; equiroute.pareto(equiroute.read('examples/small-01.json'), ['ttt', 'ttw'], iterations=1)"

tied-kernels: $(INSTALLED)
	$(BIN)/python -c "import equiroute; equiroute.solve(equiroute.read('examples/home-care.json'), search='jungwirth', iterations=1)"

plain-kernels: $(INSTALLED)
	$(BIN)/python -c "import equiroute; equiroute.solve(equiroute.read('examples/deliveries.json'), iterations=1)"

ride-kernels: $(INSTALLED)
	$(BIN)/python -c "import equiroute; equiroute.pareto(equiroute.read('examples/ambulance.json'), iterations=1)"

day-kernels: $(INSTALLED)
	$(BIN)/python -c "import equiroute; equiroute.solve(equiroute.read('examples/periodic.json'), iterations=1)"

team-kernels: $(INSTALLED)
	$(BIN)/python -c "import equiroute; equiroute.solve(equiroute.read('examples/teams.json'), iterations=1)"

exact-kernels: $(INSTALLED)
	$(BIN)/python -c "from equiroute.engine.exact.tree.compilation import load_kernels; load_kernels()"

$(OTHER_KERNELS): %-kernels: $(INSTALLED)
	$(BIN)/python -c "import equiroute; equiroute.solve(equiroute.read('examples/$*.json'), iterations=1)"

install: $(INSTALLED)

# OSRM's programs for the tests, from its makers' wheel. They need no Python. On a system without that wheel, those tests skip.
osrm: $(INSTALLED)
	-test -d .venv/osrm || $(BIN)/pip install --quiet --no-deps --only-binary :all: --python-version 3.12 \
		--target .venv/osrm osrm-bindings==26.10.0

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet $(PIP_OPTIONS) --constraint constraints.txt --editable '.[dev]'
	touch $@

# Pin the newest versions that pyproject.toml allows.
pins:
	$(PYTHON) -m venv --clear build/pins
	build/pins/bin/pip install --quiet '.[dev]'
	build/pins/bin/pip list --format=freeze --exclude equiroute --exclude pip > constraints.txt
