PYTHON ?= python3
BIN := .venv/bin
# The arrays here are small, so BLAS threads only get in each other's way.
ONE_THREAD := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1
PARALLEL := --numprocesses=auto --maxprocesses=8 --dist=loadgroup

.PHONY: lab test test-browser test-lowest lint validate bench notebooks screenshots site

lab: .venv/lab
	$(BIN)/growthkit lab notebooks $(ARGS)

test: .venv/dev
	$(ONE_THREAD) $(BIN)/pytest $(PARALLEL) $(ARGS)

test-browser: .venv/dev
	$(BIN)/pytest -m browser tests/widgets/test_browser.py $(ARGS)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

validate: .venv/dev
	$(ONE_THREAD) $(BIN)/python tests/benchmarks/real_fish.py $(ARGS)
	$(BIN)/python tests/benchmarks/interval_coverage.py $(ARGS)
	$(ONE_THREAD) $(BIN)/python tests/benchmarks/flag_rates.py $(ARGS)
	$(ONE_THREAD) $(BIN)/python tests/benchmarks/bands.py $(ARGS)
	$(BIN)/python tests/benchmarks/frequencies.py $(ARGS)
	$(ONE_THREAD) $(BIN)/python tests/benchmarks/group_tests.py $(ARGS)
	$(ONE_THREAD) $(BIN)/python tests/benchmarks/priors.py $(ARGS)
	$(ONE_THREAD) $(BIN)/python tests/benchmarks/mixed.py $(ARGS)

bench: .venv/dev
	$(BIN)/python tests/benchmarks/speed.py $(ARGS)

# The oldest release of each library that pyproject.toml allows; needs Python 3.11.
test-lowest:
	$(PYTHON) -m venv build/lowest
	build/lowest/bin/pip install --quiet --editable '.[lab,dev]' \
		$$(sed -n 's/^ *- \(.*\)>=/\1==/p' environment.yml)
	$(ONE_THREAD) build/lowest/bin/pytest $(PARALLEL) growthkit tests -k 'not every_answer' $(ARGS)

notebooks: .venv/dev
	$(ONE_THREAD) $(BIN)/python tools/run_notebooks.py $(ARGS)

screenshots: .venv/dev
	$(BIN)/python tools/screenshots.py

site: .venv/dev
	$(BIN)/python tools/build_site.py $(ARGS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "growthkit needs Python 3.11 or newer: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/lab: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[lab]'
	@touch $@

.venv/dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[lab,dev,site]'
	@touch $@ .venv/lab
