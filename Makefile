# Every target sets up what it needs in .venv. The rclpy wheels need Linux x86-64.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

# A sourced ROS install must not mix with the wheels.
unexport PYTHONPATH AMENT_PREFIX_PATH LD_LIBRARY_PATH

.PHONY: demo test lint develop

demo: .venv/.ros
	mkdir -p out
	$(BIN)/formation-ctrl run config/mirror.yaml --out out/demo.csv --plot out/demo.png

test: develop
	$(BIN)/python -m pytest

lint: develop
	$(BIN)/ruff check . scripts/*
	$(BIN)/ruff format --check . scripts/*
	$(BIN)/mypy

develop: .venv/.develop

.venv/.ros: setup.py
	$(PYTHON) -m venv .venv
	$(PIP) --editable '.[ros]'
	touch $@

.venv/.develop: .venv/.ros
	$(PIP) --editable '.[ros,quadrotor,view,test,lint]'
	touch $@
