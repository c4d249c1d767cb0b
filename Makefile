PYTHON ?= python3
FLAGS =
BIN := .venv/bin
READY := .venv/.ready

.PHONY: book quick test benchmark clean

book: $(READY)  ## Run every chapter at the paper's counts, and render _build/html
	$(BIN)/pricinglib build $(FLAGS)

quick: $(READY)  ## The same book on few replications
	$(BIN)/pricinglib build --profile quick $(FLAGS)

test: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest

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
