PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench models

demo: .venv/.demo
	$(BIN)/lathegate demo $(ARGS)

test: lint
	$(BIN)/pytest $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.dev
	$(BIN)/python -m tests.benchmarks $(ARGS)

models: .venv/.train
	$(BIN)/python -m gateway.training.shipped models

$(BIN)/python:
	$(PYTHON) -m venv .venv

# One stamp for each extra, so that the demo does not wait for the test tools.
.venv/.demo .venv/.dev .venv/.train: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@
