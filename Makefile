# `make demo` installs maycall into .venv and asks it a question. `make test` runs every test.
PYTHON ?= python3
BIN := .venv/bin
SOURCES := pyproject.toml setup.py $(shell find server -name '*.py' -o -name '*.h' -o -name '*.toml')

.PHONY: demo test lint editors develop

demo: .venv/.installed
	$(BIN)/maycall sites --root fixtures/example

test: .venv/.installed .venv/.tools
	$(BIN)/pytest

lint: .venv/.installed .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=server $(BIN)/lint-imports

# VS Code in a browser, for the end-to-end test. It needs Node and Chromium.
editors: .venv/.tools
	bash tests/vscode/install-editor.sh

# A plain-Python install that follows the checkout. The other targets then use it as it is.
develop: .venv/.tools
	$(BIN)/pip install --quiet --editable .
	touch .venv/.editable

.venv/.installed: $(SOURCES) | $(BIN)/pip
	@echo "Installing maycall. Compiling it takes a minute or two."
	test -e .venv/.editable || { rm -rf build && $(BIN)/pip install --quiet .; }
	touch $@

.venv/.tools: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --upgrade 'pip>=25.1'
	$(BIN)/pip install --quiet --group dev
	touch $@

$(BIN)/pip:
	$(PYTHON) -m venv .venv
