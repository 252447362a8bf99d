# `make demo` installs maycall and asks it a question. `make test` runs every test.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint editors

demo: .venv/installed
	$(BIN)/maycall sites --root fixtures/example

test: .venv/installed
	$(BIN)/pytest

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# VS Code in a browser, for the end-to-end test. It needs Node and Chromium.
editors: .venv/installed
	bash tests/vscode/install-editor.sh

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
