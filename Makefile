PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed
PARALLEL := -n 2 --dist loadfile --no-loadscope-reorder

.PHONY: demo test lint validate bench install lock lowest wheel-check docs figures notebooks

demo: $(READY)
	$(BIN)/bayes-tvarch analyze --example sp500 --out out/demo --seed 1

test: $(READY)
	OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest $(PARALLEL) $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

validate: $(READY)
	$(BIN)/python -m validation $(ARGS)

bench: $(READY)
	$(BIN)/python -m benchmarks $(ARGS)

install: $(READY)

$(READY): pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: run make PYTHON=python3.12")'
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	@echo "Installing the locked dependencies into $(VENV); this takes a minute or two."
	$(BIN)/python -m pip install --quiet --no-deps -r requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps -e .
	touch $@

# Needs uv. One file holds the pins of every supported Python version.
lock:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --no-header --no-annotate -o requirements.lock

# Needs uv. Tests the lowest allowed versions, together and one by one, outside $(VENV).
lowest:
	$(PYTHON) .ci/check_lowest.py $(ARGS)

# Installs the wheel outside the checkout, read-only, on the dependencies of $(VENV).
wheel-check: $(READY)
	$(BIN)/python .ci/check_wheel.py

docs: $(READY)
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env -j auto -c docs -d out/doctrees . out/site
	@echo "The manual is out/site/index.html"

figures: $(READY)
	$(BIN)/python docs/make_figures.py $(ARGS)

notebooks: $(READY)
	$(BIN)/python docs/run_notebooks.py $(ARGS)
