PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-all lint wheel-check bench peers

run: .venv/.run
	$(BIN)/qn

# The first line compiles the simulator, once, before two processes can both start on it.
test: ONLY = -m "not slow"
test test-all: .venv/.test
	$(BIN)/python -c "import qn; qn.solve(qn.sample('central_server'), 'simulation', precision=0.1)"
	$(BIN)/pytest -n 2 --dist loadgroup $(ONLY)

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-check: .venv/.lint .venv/.test
	set -e; scratch=$$(mktemp -d); trap 'rm -rf "$$scratch"' EXIT; \
	$(BIN)/python -m build --wheel --outdir "$$scratch" >/dev/null; \
	$(PYTHON) -m venv "$$scratch/venv"; \
	"$$scratch/venv/bin/pip" install --quiet --no-compile "$$scratch"/*.whl; \
	$(BIN)/python -m tests.installed "$$scratch/venv/bin/qn"

bench: .venv/.bench
	for name in solver scaling sweep simulation simulation_coverage load_test_reading page visitors; \
	do $(BIN)/python -m benchmarks.$$name || exit; done

# LINE, for `make bench` to compare with. Octave comes from the system: see docs/performance.md.
peers:
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install line-solver==3.0.8.0

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --editable .
	@touch $@

.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --editable ".[$*]"
	@touch $@
