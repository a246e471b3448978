# Each target first makes the environment that it needs, in .venv. `make PYTHON=/path/to/python` picks the Python.

VENV := .venv
BIN := $(VENV)/bin
IS_RECENT := -c 'import sys; sys.exit(sys.version_info < (3, 11))'
PYTHON ?= $(shell for python in python3 python python3.14 python3.13 python3.12 python3.11; do \
	$$python $(IS_RECENT) 2>/dev/null && echo $$python && break; done)

.PHONY: demo test lint clean

demo: $(VENV)/installed
	@mkdir -p out
	$(BIN)/bethe-mps correlate --sites 1000 --magnons 8 --delta 0.5 --output out/zz.csv --plot out/zz.png

test: $(VENV)/installed-test
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses 2

lint: $(VENV)/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

clean:
	rm -rf $(VENV) out build dist *.egg-info

$(VENV)/created:
	@"$(PYTHON)" $(IS_RECENT) 2>/dev/null || \
		{ echo "Python 3.11 or later was not found: run make PYTHON=/path/to/python" >&2; exit 1; }
	"$(PYTHON)" -m venv $(VENV)
	@touch $@

$(VENV)/installed: pyproject.toml $(VENV)/created
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/installed-test: pyproject.toml $(VENV)/created
	$(BIN)/python -m pip install --quiet --editable '.[test]'
	@touch $@ $(VENV)/installed
