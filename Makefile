PYTHON ?= python3
BIN := .venv/bin
OLDEST := .venv-oldest/bin
PEERS := .venv-peers/bin

.PHONY: demo test lint docs test-oldest bench

demo: .venv/.installed
	$(BIN)/lifeframe run fixtures/job.toml

test: .venv/.developing
	$(BIN)/pytest -n 2 --dist loadgroup

lint: .venv/.developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/.developing
	$(BIN)/mkdocs build --strict --quiet

# Spark has no part in what these versions change, and the slow tests are of numpy arithmetic alone.
test-oldest: .venv-oldest/.installed
	LIFEFRAME_TEST_SPARK=0 $(OLDEST)/pytest -n 2 --dist loadgroup -m "not slow"

bench: .venv/.installed .venv-peers/.installed
	$(BIN)/python -m benchmarks.speed --peers $(PEERS)/python

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.developing: .venv/.installed
	$(BIN)/python -m pip install --quiet "pip>=25.1"
	$(BIN)/python -m pip install --quiet --editable ".[all]" --group dev
	touch $@

.venv-oldest/.installed: .venv/.developing
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv-oldest
	$(BIN)/uv pip install --quiet --python $(OLDEST)/python --resolution lowest-direct --editable ".[postgres,text]"
	$(BIN)/uv pip install --quiet --python $(OLDEST)/python --group test
	touch $@

# The peers get an environment of their own, since some need older versions of polars and pandas.
.venv-peers/.installed: benchmarks/peers.txt
	$(PYTHON) -m venv .venv-peers
	$(PEERS)/python -m pip install --quiet --requirement benchmarks/peers.txt
	touch $@
