# Each target first makes the environment that it needs, in .venv. `make PYTHON=/path/to/python` picks the Python.
# The benchmarks have their own, in .venv-bench, because their peers hold some of our dependencies at older versions.

VENV := .venv
BIN := $(VENV)/bin
BENCH := .venv-bench
LOWEST := .venv-lowest
IS_RECENT := -c 'import sys; sys.exit(sys.version_info < (3, 11))'
PYTHON ?= $(shell for python in python3 python python3.14 python3.13 python3.12 python3.11; do \
	$$python $(IS_RECENT) 2>/dev/null && echo $$python && break; done)

.PHONY: demo test test-lowest lint docs figures bench bench-quick bench-cnots bench-compression bench-lowest bench-sectors bench-line-circuits bench-line-peers clean

demo: $(VENV)/installed
	@mkdir -p out
	$(BIN)/bethe-mps correlate --sites 10000 --magnons 12 --delta 0.5 --connected --output out/zz.csv --plot out/zz.png

test: $(VENV)/installed-test
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses 2 --dist worksteal

# The lowest version that pyproject.toml allows of each library that users install. ARGS are passed to pytest.
test-lowest: $(LOWEST)/installed
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(LOWEST)/bin/python -m pytest $(ARGS)

lint: $(VENV)/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The manual as a site: open out/site/index.html. Its search needs a server: `.venv/bin/mkdocs serve`.
docs: $(VENV)/installed-docs
	PATH="$(abspath $(BIN)):$$PATH" NO_MKDOCS_2_WARNING=1 mkdocs build --strict

# Runs the tutorial, and keeps the pictures that it shows, and draws the README's spinons.
# `make bench` draws the pictures of the performance page.
figures: $(VENV)/installed-test
	@mkdir -p out/tutorial
	cd out/tutorial && PYTHONPATH=../.. "$(abspath $(BIN))/python" -c \
		'from tests.test_docs import TUTORIAL, run_page; run_page(TUTORIAL)'
	for name in $$(sed -n 's/.*](figures\/\(.*\))/\1/p' docs/tutorial.md); do \
		cp out/tutorial/$$name docs/figures || exit 1; done
	$(BIN)/bethe-mps dynamics -N 200 -M 100 --delta 1 --tolerance 0.02 --width 0.15 --plot docs/figures/spinons.png

# ARGS are passed on: `make bench ARGS="sweeps gates"` runs two jobs.
bench: $(BENCH)/installed
	$(BENCH)/bin/python -m benchmarks $(ARGS)

bench-quick: $(BENCH)/installed
	$(BENCH)/bin/python -m benchmarks --quick $(ARGS)

bench-cnots bench-compression bench-lowest bench-sectors: bench-%: $(BENCH)/installed
	$(BENCH)/bin/python -m benchmarks.$* $(ARGS)

bench-line-circuits: $(BENCH)/installed
	$(BENCH)/bin/python -m benchmarks.line_circuits $(ARGS)

bench-line-peers: $(BENCH)/installed
	$(BENCH)/bin/python -m benchmarks.line_peers $(ARGS)

clean:
	rm -rf $(VENV) $(BENCH) $(LOWEST) out build dist *.egg-info

$(VENV)/created $(BENCH)/created $(LOWEST)/created:
	@"$(PYTHON)" $(IS_RECENT) 2>/dev/null || \
		{ echo "Python 3.11 or later was not found: run make PYTHON=/path/to/python" >&2; exit 1; }
	"$(PYTHON)" -m venv $(@D)
	@touch $@

$(VENV)/installed: pyproject.toml $(VENV)/created
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/installed-test: pyproject.toml $(VENV)/created
	$(BIN)/python -m pip install --quiet --editable '.[test]'
	@touch $@ $(VENV)/installed

$(VENV)/installed-docs: pyproject.toml $(VENV)/created
	$(BIN)/python -m pip install --quiet --editable '.[docs]'
	@touch $@ $(VENV)/installed

$(BENCH)/installed: pyproject.toml $(BENCH)/created
	$(BENCH)/bin/python -m pip install --quiet --editable '.[bench]'
	@touch $@

# The tools of the tests come second, at any version that leaves those libraries as they are.
$(LOWEST)/installed: pyproject.toml $(LOWEST)/created
	$(LOWEST)/bin/python -m pip install --quiet uv
	$(LOWEST)/bin/uv pip compile --quiet --python $(LOWEST) --resolution lowest-direct --only-binary :all: \
		--extra qiskit --extra dask --extra tenpy pyproject.toml > $(LOWEST)/lowest.txt
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST) --requirement $(LOWEST)/lowest.txt --editable . \
		build hypothesis pandas pytest pytest-xdist qiskit-aer quspin setuptools
	@touch $@
