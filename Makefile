# Needs only Python 3.11+ and make. Each target installs what it needs into .venv.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c requirements.lock

.PHONY: bytecode kernel demo quick test lint lowest platforms lock

demo: .venv/.runtime bytecode
	$(BIN)/vitalicia demo

quick: kernel
	$(BIN)/pytest -n auto --dist loadfile -q -m "not (server or libreoffice or slow)"

test: kernel
	$(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder -q

.PHONY: kernel-coverage
kernel-coverage: .venv/.dev
	NUMBA_DISABLE_JIT=1 PYTHONPATH=tests $(BIN)/coverage run -m kernel.cases
	$(BIN)/coverage report

lint: .venv/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

.PHONY: docs
# A broken link or anchor, or a page that the README's table lacks, is a warning and so fails.
docs: .venv/.docs
	rm -rf site
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docsite . site
	@rm -r site/.doctrees
	@echo "The manual is in site/index.html"

lowest: .venv/.dev
	.ci/lowest

# As root, on x86-64 Debian. CONTRIBUTING.md says what the trials need.
TRIALS ?= python3.13 windows image aarch64
platforms: .venv/.dev
	@for trial in $(TRIALS); do platforms/$$trial || exit; done

# Compiled once here, rather than by each of the tests' processes.
kernel: .venv/.dev bytecode
	$(BIN)/python -c "from vitalicia.runs.warm_up import warm_up; warm_up()"

# Where Python is told not to keep it, each of the tests' many processes would compile it again.
bytecode: | .venv/pyvenv.cfg
	@$(BIN)/python -m compileall -q worker

lock: .venv/.dev
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras \
		--no-header --no-annotate pyproject.toml -o requirements.lock

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11+ is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml requirements.lock | .venv/pyvenv.cfg
	@echo "Installing vitalicia into .venv"
	@$(INSTALL) -e .
	@touch $@

.venv/.dev: pyproject.toml requirements.lock | .venv/pyvenv.cfg
	@echo "Installing vitalicia and its test tools into .venv"
	@$(INSTALL) -e ".[dev]"
	@touch $@ .venv/.runtime

.venv/.docs: pyproject.toml requirements.lock | .venv/pyvenv.cfg
	@echo "Installing vitalicia and the tools for its manual into .venv"
	@$(INSTALL) -e ".[docs]"
	@touch $@ .venv/.runtime
