PYTHON ?= python3
BIN := .venv/bin
# That version has no build for later Pythons, which get the newest torch.
TORCH := torch==2.13.0; python_version < '3.15'

.PHONY: demo test test-slow lint docs examples

demo: .venv/core
	$(BIN)/dffl compare

test: .venv/dev
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow"

test-slow: .venv/dev
	$(BIN)/pytest -n 2 -m slow

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/docs
	$(BIN)/mkdocs build --strict

examples: .venv/dev
	$(BIN)/python -m docs.tools.run_examples
	$(BIN)/jupyter-execute examples/gp_against_rl.ipynb

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/core: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet -e .
	touch $@

.venv/dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet "$(TORCH)"
	$(BIN)/pip install --quiet -e ".[dev,rl,exact,cluster]"
	touch $@

.venv/docs: .venv/dev
	$(BIN)/pip install --quiet -e ".[docs]"
	touch $@
