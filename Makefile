PYTHON ?= python3
PORT ?= 8000
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint requirements.lock $(PIP_FLAGS)
# Three workers keep two cores busy while tests wait for servers. tests/conftest.py sets the groups and their order.
PARALLEL := --numprocesses 3 --dist loadgroup --no-loadscope-reorder

.PHONY: run install test test-long test-lowest test-firefox bench known-answers lint lint-page lock openapi docs pictures

install: .venv/.installed

run: .venv/.installed
	@exec $(BIN)/python scripts/run_example.py --port $(PORT)

test: .venv/.installed-dev
	$(BIN)/pytest $(PARALLEL)

# The same tests, with several times as many random examples, and the slowest ones on both databases.
test-long: .venv/.installed-dev
	MEETPASS_TEST_LONG=1 $(BIN)/pytest $(PARALLEL)

# The same tests, with each dependency at the lowest version that pyproject.toml allows.
test-lowest: .venv-lowest/.installed
	.venv-lowest/bin/pytest $(PARALLEL) $(ARGS)

# The page's tests, in the Firefox that is on the PATH.
test-firefox: .venv/.installed-dev .venv-firefox/.installed
	MEETPASS_TEST_FIREFOX=1 PYTHONPATH=.venv-firefox $(BIN)/pytest tests/web/test_*_page.py $(ARGS)

# Takes about half an hour. To choose a part: make bench ARGS=--help
bench: .venv/.installed-dev .venv-peers/.installed
	$(BIN)/python -m benchmarks.solver $(ARGS)

# Has the CP-SAT peer prove tests/known_answers/answers.jsonl.gz anew. Takes about a minute.
known-answers: .venv/.installed-dev .venv-peers/.installed
	$(BIN)/python -m scripts.known_answers .venv-peers/bin/python

lint: .venv/.installed-dev lint-page
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The page's linter and type checker are all that needs Node.js. Without it they are skipped, except in CI.
ifeq ($(shell command -v npm)$(CI),)
lint-page:
	@echo "There is no npm, so the page's JavaScript is not checked."
else
lint-page: node_modules/.installed
	node_modules/.bin/biome check --error-on-warnings
	node_modules/.bin/tsc
endif

openapi: .venv/.installed
	$(BIN)/python -m meetpass_service.openapi > openapi.yaml

docs: .venv/.installed
	$(BIN)/python scripts/field_tables.py
	$(BIN)/meetpass schema > scenario.schema.json

# Needs Chromium. To draw only some pages' pictures: make pictures ARGS="tutorial live-day"
pictures: .venv/.installed-dev .venv-pictures/.installed
	PYTHONPATH=.venv-pictures $(BIN)/python -m scripts.manual_pictures $(ARGS)

# Needs uv. Pins that still fit are kept.
lock:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "meetpass needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml requirements.lock | $(BIN)/python
	$(PIP) --editable '.[gurobi]'
	@touch $@

.venv/.installed-dev: pyproject.toml requirements.lock | $(BIN)/python
	$(PIP) --editable '.[gurobi,dev]'
	@touch $@ .venv/.installed

.venv-lowest/.installed: pyproject.toml scripts/lowest_versions.py
	$(PYTHON) -m venv --clear .venv-lowest
	$(PYTHON) scripts/lowest_versions.py > .venv-lowest/constraints.txt
	.venv-lowest/bin/python -m pip install --quiet --disable-pip-version-check \
		--constraint .venv-lowest/constraints.txt --editable '.[gurobi,dev]'
	@touch $@

# The locked Playwright sends a WebDriver command that Firefox ESR 153 does not know.
.venv-firefox/.installed: | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --upgrade --target .venv-firefox playwright==1.62.0
	@touch $@

.venv-pictures/.installed: | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --upgrade --target .venv-pictures pillow==13.0.0
	@touch $@

node_modules/.installed: package.json package-lock.json
	npm ci --silent --no-audit --no-fund --ignore-scripts
	@touch $@

# OR-Tools has an environment of its own, because it clashes with highspy.
.venv-peers/.installed: benchmarks/requirements.lock
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@
