# `make demo` installs maycall into .venv and asks it a question. `make test` runs every test.
# The install is plain Python, which takes seconds, until `make compile` or `make develop` is run.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/pip install --quiet
# Folders count, so that moving or deleting a file is a change too.
SOURCES := pyproject.toml setup.py $(shell find server/maycall -name __pycache__ -prune -o \
	\( -type d -o -name '*.py' -o -name '*.h' -o -name '*.toml' \) -print)
IS_COMPILED = $(wildcard $(VENV)/lib/python*/site-packages/maycall__mypyc.*)
# Under its own name, even `make -n` would run the line that it is in.
SUBMAKE = $(MAKE)
# A file's tests stay together, since they share servers and editors.
IN_PARALLEL := --numprocesses logical --maxprocesses 8 --dist loadfile --no-loadscope-reorder

.PHONY: demo test lint editors develop compile wheel

demo: $(VENV)/.installed
	$(BIN)/maycall sites --root fixtures/example

test: $(VENV)/.installed $(VENV)/.tools
	$(BIN)/pytest $(IN_PARALLEL) $(TESTS)

lint: $(VENV)/.installed $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=server $(BIN)/lint-imports

# VS Code in a browser, for the end-to-end test. It needs Node and Chromium.
editors: $(VENV)/.tools
	bash tests/vscode/install-editor.sh

# A plain-Python install that follows the checkout. The other targets then use it as it is.
develop: $(VENV)/.tools
	MAYCALL_PURE=1 $(INSTALL) --editable .
	touch $(VENV)/.editable

# The compiled install. The other targets then keep it compiled.
compile: wheel
	$(BIN)/pip uninstall --quiet --quiet --yes maycall
	$(BIN)/pip install --quiet build/wheel/*.whl
	rm -f $(VENV)/.editable
	touch $(VENV)/.installed

# A compiled wheel in dist/, for this platform and this version of Python.
wheel: | $(BIN)/pip
	@echo "Compiling maycall. The first time takes a minute or so on two cores."
	rm -rf build/wheel
	MAYCALL_PURE= MAYCALL_REQUIRE_COMPILED=1 $(BIN)/pip wheel --quiet --no-deps -w build/wheel .
	mkdir -p dist && cp build/wheel/*.whl dist/

$(VENV)/.installed: $(SOURCES) | $(BIN)/pip
	@if [ -e $(VENV)/.editable ]; then :; \
	elif [ -n "$(IS_COMPILED)" ] && [ -z "$(MAYCALL_PURE)" ]; then $(SUBMAKE) compile; \
	else echo "Installing maycall as plain Python. 'make compile' gives the faster one."; \
		MAYCALL_PURE=1 $(INSTALL) .; fi
	touch $@

# mypy runs as native code, so its bytecode would be seconds wasted.
$(VENV)/.tools: pyproject.toml | $(BIN)/pip
	$(INSTALL) --upgrade 'pip>=25.1'
	$(INSTALL) --no-compile --group compile
	$(INSTALL) --group dev
	touch $@

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)
