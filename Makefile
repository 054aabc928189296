PYTHON ?= python3
BIN := .venv/bin
PIP_OPTIONS ?=

.PHONY: install demo test test-bounds lint benchmark

install: .venv/.has-base

demo: install
	$(BIN)/python -m pipeline

# Three processes keep two cores busy, since the tests with Ray often wait.
test: .venv/.has-test
	$(BIN)/python -m pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder

# Kernels do not check their indices, but here they do.
test-bounds: .venv/.has-test
	NUMBA_BOUNDSCHECK=1 $(BIN)/python -m pytest --numprocesses 2 --dist loadfile \
		$(patsubst %,tests/de/test_%.py,pins parts modern minimize problems kernel_faults) \
		$(patsubst %,tests/de/test_%.py,after_generation state_view constraint_handling rivals)

lint: .venv/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: .venv/.has-benchmark
	$(BIN)/python -m benchmarks

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || { echo "This needs Python 3.11 or later, \
	not $$($(PYTHON) --version). Name another, as in: make PYTHON=python3.11 $(MAKECMDGOALS)" >&2; exit 1; }
	$(PYTHON) -m venv .venv

.venv/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(PIP_OPTIONS) --editable ".$(if $(filter base,$*),,[$*])"
	touch $@
