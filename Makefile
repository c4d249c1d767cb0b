PYTHON ?= python3
FLAGS =
BIN := .venv/bin
READY := .venv/.ready
TEST_SITE := _build/test

.PHONY: book quick test test-all test-pythons benchmark clean

book: $(READY)  ## Run every chapter at the paper's counts, and render _build/html
	$(BIN)/pricinglib build $(FLAGS)

quick: $(READY)  ## The same book on few replications
	$(BIN)/pricinglib build --profile quick $(FLAGS)

test: $(READY)  ## Lint, types, and the tests that start no browser, no pip and hardly a chapter
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest --numprocesses auto -m "not slow"

test-all: test  ## Also the slow tests. They read the build in PRICINGLIB_SITE, or else a quick one of their own
	$(if $(PRICINGLIB_SITE),,$(BIN)/pricinglib build --profile quick --out $(TEST_SITE))
	PRICINGLIB_SITE=$(or $(PRICINGLIB_SITE),$(TEST_SITE)) $(BIN)/pytest --numprocesses auto -m slow

test-pythons:  ## The wheel of the last build, on the newest Python and beside Colab's packages. Needs micromamba
	.ci/other-pythons _build/html

benchmark: $(READY)  ## The boosting kernel beside scikit-learn, LightGBM and DoubleML
	$(BIN)/python -m pip install --quiet --constraint requirements.txt --editable ".[benchmark]"
	$(BIN)/python benchmarks/boosting.py

clean:
	rm -rf _build .venv

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@
