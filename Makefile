PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
REFERENCE := host/eegscreen/model/reference
# Bytecode is kept even where the environment says not to: the tests start Python many times.
PYTEST := OMP_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

.PHONY: demo test sweep install-check lint bench board-test studies wheel-check reference-card screenshot pictures clean

# make demo [DATA=cohort] [CHANNEL=Fp1]
demo: $(VENV)/.installed
	$(BIN)/eegscreen demo $(if $(DATA),--data "$(DATA)") $(if $(CHANNEL),--channel "$(CHANNEL)")

test: $(VENV)/.dev
	$(PYTEST) -m "not sweep" $(PYTEST_ARGS)

sweep: $(VENV)/.dev install-check
	$(PYTEST) -m sweep $(PYTEST_ARGS)

install-check: $(VENV)/.dev
	bash .ci/check-installs $(BIN)

lint: $(VENV)/.dev .stubs/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	$(BIN)/mypy --config-file device/mypy.ini

bench: $(VENV)/.installed
	$(BIN)/eegscreen bench

# make board-test [PORT=/dev/ttyUSB0] [BOARD=npg-lite] [MODEL=folder] [YES=1] [PATIENCE=5]
# It erases the kit, and asks first unless YES=1. With no PORT it tests a virtual board.
board-test: $(VENV)/.installed
	$(BIN)/eegscreen board-test $(if $(PORT),--port "$(PORT)") $(if $(BOARD),--board "$(BOARD)") \
		$(if $(MODEL),--model "$(MODEL)") $(if $(PATIENCE),--patience "$(PATIENCE)") \
		$(if $(filter 1 y yes true,$(YES)),--yes)

# TORCH names the PyTorch release to take, where the newest is not wanted.
studies: $(VENV)/.dev
	$(BIN)/pip install --quiet $(TORCH) -e ".[dev,studies]"

wheel-check: $(VENV)/.dev
	bash .ci/check-wheel $(BIN)/python

# The model itself is never made again: results name it by its id, which training would change.
reference-card: $(VENV)/.installed
	$(BIN)/python -c 'from pathlib import Path; from eegscreen.model import load_model; \
		from eegscreen.reporting.claims import model_card; \
		Path("$(REFERENCE)/card.md").write_text(model_card(load_model()))'

screenshot: $(VENV)/.dev
	PYTHONPATH=tests $(BIN)/python -m support.screenshot docs/images/web.png

# The pictures in the docs, other than the screenshot.
pictures: $(VENV)/.dev
	EEGSCREEN_UPDATE_IMAGES=1 $(BIN)/pytest tests/device/test_screens.py
	$(BIN)/python hardware/draw.py

clean:
	rm -rf build dist out eegscreen-demo .mypy_cache .pytest_cache .ruff_cache .hypothesis

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet -e .
	touch $@

$(VENV)/.dev: pyproject.toml requirements.txt | $(BIN)/python
	$(BIN)/pip install --quiet -r requirements.txt
	touch $@ $(VENV)/.installed

# In a folder of their own: they would shadow the standard library in the host's type check.
.stubs/.installed: | $(BIN)/python
	$(BIN)/pip install --quiet --upgrade --target .stubs "micropython-esp32-stubs==1.28.*"
	touch $@
