PYTHON ?= python3
CORES ?= all
OUTPUT ?= results
BIN := .venv/bin
READY := .venv/ready

.PHONY: run test lint test-slow test-cluster bench generate release install

run: $(READY)
	$(BIN)/snakemake --cores $(CORES) $(if $(CONFIG),--configfile "$(CONFIG)") \
		--config "output=$(OUTPUT)" $(if $(INPUT),"input=$(INPUT)")
	@if [ -f "$(OUTPUT)/report/index.html" ]; then echo "The report is $(OUTPUT)/report/index.html"; fi

test: lint
	$(BIN)/pytest --numprocesses auto --dist loadgroup

# `snakemake --lint` needs an input, so it runs among the tests.
lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/snakefmt --check Snakefile workflow/Snakefile workflow/rules
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/mypy

# Installs, pinned environments, and whole runs on the public data.
test-slow: $(READY)
	$(BIN)/pytest tests/deployment --ignore tests/deployment/test_slurm.py

test-cluster: $(READY)
	$(BIN)/pytest tests/deployment/test_slurm.py

bench: $(READY)
	$(BIN)/python -m benchmarks.speed

generate: $(READY)
	$(BIN)/python -m tools.generate

# Adds a released commit to the tests of both promises.
release: $(READY)
	$(BIN)/python -m tools.release $(COMMIT)

install: $(READY)

# uv installs the lock file several times faster than pip.
$(READY): requirements.lock pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --requirements requirements.lock
	$(BIN)/uv pip install --quiet --python $(BIN)/python --no-deps --no-build-isolation --editable .
	touch $@
