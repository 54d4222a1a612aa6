# Each target first makes .venv from the pins. All it needs is make and Python 3.11 to 3.14.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --no-deps
REMFLOW := $(VENV)/share/remflow
COMPILE := uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate

.PHONY: book test study bench lint check lock always
.PRECIOUS: $(VENV)/pyvenv.cfg

book: $(VENV)/.package  # the book, at _build/html/index.html
	$(BIN)/remcompanion build

test: $(VENV)/.package  # the tests
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

study: $(VENV)/.package  # the paper's whole simulation study; it resumes if it was stopped
	$(BIN)/remcompanion study --protocol paper --output _build/study

bench: $(VENV)/.bench $(REMFLOW)/.libraries  # our speed beside that of other packages
	$(BIN)/python -m benchmarks

lint: $(VENV)/.package  # style and types
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

check: book  # the slow checks: the pages in Chromium, and the last commit installed and on Binder
	$(BIN)/python -m pytest checks --numprocesses 2 --dist loadfile --no-loadscope-reorder --durations 10

lock:  # the pins, after a change to the dependencies in pyproject.toml; needs uv
	$(COMPILE) pyproject.toml --extra dask --extra lab --extra dev --output-file requirements.lock
	$(COMPILE) pyproject.toml --extra bench --constraint requirements.lock --output-file requirements-bench.lock
	$(COMPILE) --group remflow --output-file requirements-remflow.lock

$(VENV)/pyvenv.cfg: always  # the file changes only if the environment is made anew
	@$(PYTHON) .ci/environment.py $(VENV) "$(origin PYTHON)"

$(VENV)/.libraries: requirements.lock $(VENV)/pyvenv.cfg
	@echo "Installing the libraries. This takes a few minutes, once."
	$(INSTALL) --requirement $<
	@touch $@

$(VENV)/.package: $(VENV)/.libraries pyproject.toml
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.bench: requirements-bench.lock $(VENV)/.package
	$(INSTALL) --requirement $<
	@touch $@

# remflow needs an older NumPy than ours, and so an environment of its own.
$(REMFLOW)/.libraries: requirements-remflow.lock $(VENV)/pyvenv.cfg
	$(BIN)/python -m venv --clear $(REMFLOW)
	$(REMFLOW)/bin/python -m pip install --quiet --no-deps --requirement $<
	@touch $@
