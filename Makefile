# Every target sets up what it needs in .venv. The rclpy wheels need Linux x86-64.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

# A sourced ROS install must not mix with the wheels.
unexport PYTHONPATH AMENT_PREFIX_PATH LD_LIBRARY_PATH

.PHONY: demo check test lint develop

demo: .venv/.ros
	mkdir -p out
	$(BIN)/formation-ctrl run config/mirror.yaml --out out/demo.csv --plot out/demo.png

# Idle BLAS threads spin, and the tests start hundreds of processes that need the bytecode.
export OPENBLAS_NUM_THREADS := 1
unexport PYTHONDONTWRITEBYTECODE

# One worker more than there are cores, since the live tests mostly wait.
PYTEST := -m pytest --numprocesses $(shell expr $$(nproc) + 1) --maxprocesses 8 --dist worksteal

QUICK := $(addprefix --ignore test/,ros launch_file sim mission view theory/test_flown_laws.py)

# Lint, types, and the tests that need no ROS, no long flight and no picture.
check: lint
	$(BIN)/python $(PYTEST) -q $(QUICK)

test: develop
	$(BIN)/python $(PYTEST)

lint: develop
	$(BIN)/ruff check . scripts/*
	$(BIN)/ruff format --check . scripts/*
	$(BIN)/mypy

# Those tests, and the pictures, on the oldest Python and libraries that setup.py allows.
.PHONY: lowest
LOWEST_PYTHON ?= python3.10
LOWEST ?= .venv/lowest
lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/python $(PYTEST) $(subst --ignore test/view,,$(QUICK))

$(LOWEST)/.installed: setup.py
	$(LOWEST_PYTHON) -m venv --clear $(LOWEST)
	sed -n '/install_requires/,/]/s/.*"\(.*\)>=\(.*\)".*/\1==\2/p' setup.py > $(LOWEST)/pins.txt
	echo 'cython<3' >> $(LOWEST)/pins.txt  # PyYAML 5 has no wheel, and builds with no later one
	echo 'pyparsing<3.3' >> $(LOWEST)/pins.txt  # later ones warn of Matplotlib 3.5's calls
	PIP_CONSTRAINT=$(abspath $(LOWEST))/pins.txt $(LOWEST)/bin/python -m pip install --quiet \
		--disable-pip-version-check --editable '.[test]'
	touch $@

develop: .venv/.develop

.venv/.ros: setup.py
	$(PYTHON) -m venv .venv
	$(PIP) --editable '.[ros]'
	touch $@

.venv/.develop: .venv/.ros
	$(PIP) --editable '.[ros,quadrotor,view,test,lint]'
	touch $@
