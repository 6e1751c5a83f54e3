# The first of these that PsychoPy and MNE both support.
PYTHON ?= $(shell for p in python3 python3.11 python3.12; do \
	$$p -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 13))' 2>/dev/null && echo $$p && break; done)
BIN := .venv/bin
# Files run in their own order, so that the slow live sessions start early.
PYTEST := $(BIN)/pytest -n 4 --dist loadfile --no-loadscope-reorder

.PHONY: demo test test-long test-accuracy test-live lint install system test-system python

demo: install
	$(BIN)/speller demo $(ARGS)

test: test-system .venv/keys
	$(PYTEST) -m "not long" $(ARGS)

test-long: test-system .venv/keys
	$(MAKE) --no-print-directory --jobs 2 test-accuracy test-live

# On the processor time that live sessions leave, so with a longer timeout.
test-accuracy: .venv/keys
	nice -n 19 $(BIN)/pytest -n 2 -m long --timeout 1200 tests/analysis $(ARGS)

# The imitated amplifiers start a dozen processes at once, which would starve the live sessions of test_faults.py.
test-live: .venv/keys
	$(PYTEST) -m long --ignore tests/analysis --ignore tests/app/test_faults.py $(ARGS)
	$(BIN)/pytest -n 2 tests/app/test_faults.py $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt | system
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --constraint constraints.txt --editable ".[dev]" \
		|| $(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

# pynput needs a compiler on Linux, so only the tests install it.
.venv/keys: .venv/installed | test-system
	$(BIN)/pip install --quiet --constraint constraints.txt pynput
	touch $@

system: python
	@$(PYTHON) -m speller.app.system

test-system: python
	@$(PYTHON) -m speller.app.system --tests

python:
	@test -n "$(PYTHON)" || { echo "Python 3.11 or 3.12 is needed. Install one, or see the README for uv." >&2; exit 2; }
