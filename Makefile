# Needs only make and Python 3.11 or later. Everything is installed into .venv.
PYTHON ?= python3
PORT ?= 8000
SEEDS ?= 100
PAGE_SEEDS ?= 25
JOBS ?= 2
BIN := .venv/bin
UV = $(or $(shell command -v uv),$(BIN)/uv)
# Like pip, trust the machine's certificates: an index behind a company proxy needs them.
export UV_SYSTEM_CERTS ?= true
# uv compiles nothing, and without bytecode every command takes twice as long to start.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: help run setup test test-fast docs screenshots lint bench soak soak-faults soak-markets soak-long soak-postgres fuzz lock

help: ## List these targets
	@sed -n 's/^\([a-z-]*\):.*## /\1:/p' Makefile | awk -F: '{ printf "make %-13s %s\n", $$1, $$2 }'

run: setup ## Start the demo on PORT (default 8000)
	@exec $(BIN)/ccv demo --port $(PORT)

setup: .venv/installed ## Install the locked dependencies and compile the translations
	@$(BIN)/python scripts/catalogs.py

test: setup ## Run the tests; ARGS is passed to pytest
	$(BIN)/pytest -n auto --maxprocesses 8 --dist worksteal $(ARGS)

test-fast: setup ## Run the tests of the rules and services, without the long stories
	$(BIN)/pytest -n auto --maxprocesses 8 --dist worksteal -q -m "not front and not slow" $(ARGS)

docs: setup ## Write docs/articles.md from the articles that the code and the tests cite
	$(BIN)/python -m scripts.articles

screenshots: setup ## Take the manual's pictures from a new demo; ARGS names some of them
	$(BIN)/python -m scripts.screenshots $(ARGS)

lint: setup ## Check style, types, the layers and the migrations
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports
	$(BIN)/ccv makemigrations --check --dry-run --skip-checks --database sqlite://:memory:
	$(BIN)/mypy

bench: setup ## Measure speed; ARGS is passed to the benchmarks
	$(BIN)/python -m benchmarks $(ARGS)

soak: soak-faults soak-markets soak-long soak-postgres ## Run all that .ci/run leaves out: the four parts below

soak-faults: setup ## Play the day of faults on SEEDS seeds (default 100), JOBS at a time (default 2)
	$(BIN)/python -m tests.faults.harness 0 $$(($(SEEDS) - 1)) --jobs $(JOBS)

soak-markets: setup ## Play SEEDS random markets, and compare every page and forecast on PAGE_SEEDS (default 25)
	CCV_TEST_SEEDS=$(SEEDS) CCV_TEST_PAGE_SEEDS=$(PAGE_SEEDS) $(MAKE) test ARGS="--soak -m seeded $(ARGS)"

soak-long: setup ## Run the long tests, the unattended week and QuickFIX among them
	CI=true $(MAKE) test ARGS="--soak -m 'soak and not seeded' $(ARGS)"
	CCV_TEST_EXAMPLES=5 $(MAKE) test ARGS="tests/trust/test_schema.py"

soak-postgres: setup ## Run on PostgreSQL the tests and scenarios that .ci/run has only on SQLite
	$(BIN)/python -m tests.servers sh -c 'DATABASE_URL=$$CCV_TEST_POSTGRES $(MAKE) test ARGS="--soak --other-database-tests -m \"not browser\" --ignore tests/week $(ARGS)"'
	$(BIN)/python -m tests.scenarios --all

fuzz: setup ## Fuzz the reader TARGET of tests/fuzz (default mt) for SECONDS (default 600); needs Linux
	$(UV) pip install --quiet --python $(BIN)/python atheris
	$(BIN)/python -m tests.fuzz.$(or $(TARGET),mt) $$(mktemp -d) -max_total_time=$(or $(SECONDS),600) $(ARGS)

lock: setup ## Pin the dependencies of pyproject.toml; ARGS=--upgrade takes newer versions
	$(UV) pip compile $(LOCK) --extra dev -o requirements/dev.txt
	$(UV) pip compile $(LOCK) -c requirements/dev.txt -o requirements/base.txt

LOCK = pyproject.toml --quiet --universal --python-version 3.11 --no-header --no-annotate $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed. Name one with PYTHON=.")'
	$(PYTHON) -m venv --without-pip .venv

# Debian's Python has no ensurepip until python3-venv is installed; its pip can fill .venv instead.
.venv/installed: pyproject.toml requirements/dev.txt | $(BIN)/python
	@command -v $(UV) >/dev/null \
		|| { $(BIN)/python -m ensurepip >/dev/null 2>&1 && $(BIN)/python -m pip install --quiet uv; } \
		|| $(PYTHON) -m pip --python $(BIN)/python install --quiet uv \
		|| { echo "Could not fetch uv. On Debian, install python3-venv, then try again." >&2; exit 1; }
	$(UV) pip install --quiet --python $(BIN)/python -r requirements/dev.txt
	$(UV) pip install --quiet --python $(BIN)/python --no-deps --no-build-isolation -e .
	$(BIN)/ccv check --database sqlite://:memory:
	@touch $@
