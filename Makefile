PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
INSTALL = -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test lint wheel test-wheel bench generate

demo: $(VENV)/demo.installed
	$(BIN)/ruletape demo
	@echo "To type plain ruletape, as the manual does: source $(BIN)/activate"

test: $(VENV)/test.installed
	$(BIN)/pytest -q -n auto --dist loadfile

lint: $(VENV)/test.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Rewrites the files that are made from others: the codec and the references.
generate: $(VENV)/test.installed
	$(BIN)/python -m ruletape.schemas.generate
	$(BIN)/python -m ruletape.cli.reference > docs/commands.md
	$(BIN)/python -m ruletape.cli.api_reference docs/examples/api.py > docs/api.md
	$(BIN)/python -m ruletape.projections.rules.loading.key_reference > docs/keys.md

wheel: $(VENV)/test.installed
	rm -rf build dist
	RULETAPE_COMPILE=1 $(BIN)/python -m build --quiet

# The compiled wheel, installed away from this checkout, must give the same answers.
test-wheel: wheel
	.ci/test-wheel $(BIN)/python

# `make bench CASES="plain diff"` runs only those. The long case `scale` runs only if named.
bench: wheel .bench/peers.installed
	rm -rf .bench/wheel
	$(PYTHON) -m venv .bench/wheel
	.bench/wheel/bin/python $(INSTALL) "$$(echo dist/*.whl)[arrow,databento]" noida-db pytest
	cd .bench && ln -sfn ../benchmarks ../tests . && wheel/bin/python -m benchmarks peers/bin/python $(CASES)

$(VENV)/demo.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python $(INSTALL) --editable .
	touch $@

$(VENV)/test.installed: $(VENV)/demo.installed
	$(BIN)/python $(INSTALL) --editable ".[test,lint]"
	touch $@

.bench/peers.installed: benchmarks/peers/requirements.txt
	$(PYTHON) -m venv .bench/peers
	.bench/peers/bin/python -m pip install --quiet --disable-pip-version-check --requirement $<
	touch $@
