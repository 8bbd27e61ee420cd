PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadgroup --no-loadscope-reorder
ACTIONLINT := $(or $(shell command -v actionlint),.venv-actionlint/bin/actionlint)

# The tests of `make quick`: from a spec to its analysis, the core of the physics, and the interface.
QUICK := tests/sweeps tests/storage/analysis tests/test_public_interface.py tests/test_theory.py \
	$(foreach name,inputs physics references registry,tests/ebcm_core/test_$(name).py)

# Hundreds of processes import the same modules.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: setup demo lint quick test kernels docs bench check-workflow check-install pins

# $(call environment,FOLDER,MORE ARGUMENTS OF uv pip install)
define environment
	test -x $(1)/bin/python || $(PYTHON) -m venv $(1)
	$(1)/bin/python -m pip install --quiet uv
	$(1)/bin/uv pip install --quiet --compile-bytecode --python $(1)/bin/python -e . $(2)
	touch $(1)/installed
endef

setup: .venv/installed

.venv/installed: pyproject.toml requirements.txt
	$(call environment,.venv,-r requirements.txt)

.venv-bench/installed: pyproject.toml requirements.txt benchmarks/requirements.txt
	$(call environment,.venv-bench,-r benchmarks/requirements.txt -c requirements.txt)

demo: setup
	$(BIN)/ebcm paper

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

quick test: export OPENBLAS_NUM_THREADS = 1
quick test bench: export VECLIB_MAXIMUM_THREADS = 1

quick: setup
	$(MAKE) --jobs 2 kernels lint
	$(PYTEST) $(QUICK)

test: setup
	$(MAKE) --jobs 2 kernels lint docs
	$(PYTEST)

kernels: setup
	$(BIN)/python -m tests.support.compile_kernels

docs: setup
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . out/site

bench: .venv-bench/installed
	OMP_NUM_THREADS=1 RAYON_NUM_THREADS=1 .venv-bench/bin/python -m benchmarks

check-workflow: $(ACTIONLINT)
	$(ACTIONLINT) .github/workflows/*.yml

.venv-actionlint/bin/actionlint:
	@command -v micromamba >/dev/null || { echo "Put actionlint or micromamba on the path." >&2; exit 1; }
	micromamba create --quiet --yes --prefix "$(CURDIR)/.venv-actionlint" --channel conda-forge actionlint

check-install: setup
	$(BIN)/python tests/install/check_install.py

pins: setup
	$(BIN)/uv pip compile --quiet pyproject.toml --all-extras --group dev --universal \
		--python-version 3.11 --no-header --no-annotate -o requirements.txt
