# Each target sets up a virtual environment of its own, so Python 3.11+ and make are enough.
PYTHON ?= python3
SOURCES := pyproject.toml meson.build $(shell find src -type f -not -name '*.pyc')

# The build tools must be found again whenever an import of the editable install rebuilds it.
export PATH := $(CURDIR)/.venv-dev/bin:$(PATH)
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test builds spark lint bench clean

demo: .venv-demo/installed
	.venv-demo/bin/perron rank example:python-docs

test: .venv-dev/installed
	.venv-dev/bin/pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile \
		--ignore=tests/spark --ignore=src/perron/spark $(ARGS)

builds: .venv-dev/installed
	.venv-dev/bin/pytest -m builds tests/test_builds.py

spark: .venv-dev/installed-spark
	.venv-dev/bin/pytest tests/spark

lint: .venv-dev/installed
	.venv-dev/bin/ruff check .
	.venv-dev/bin/ruff format --check .
	.venv-dev/bin/cython-lint $(filter %.pyx %.pxd,$(SOURCES))
	MESONPY_EDITABLE_SKIP=$(CURDIR)/build/checked PYTHONPATH=src .venv-dev/bin/lint-imports
	.venv-dev/bin/mypy

bench: .venv-bench/installed .venv-icebug/installed
	.venv-bench/bin/python -m benchmarks $(ARGS)

clean:
	rm -rf .venv-demo .venv-dev .venv-bench .venv-icebug build benchmarks/.data

# For tests, kernels check their bounds, and an edit takes effect at the next import.
EDITABLE := .venv-dev/bin/pip install --quiet --no-compile --no-build-isolation \
	-Cbuild-dir=build/checked -Csetup-args=-Dchecked=true -Csetup-args=-Doptimization=1 --editable

.venv-dev/installed: pyproject.toml
	$(PYTHON) -m venv .venv-dev
	.venv-dev/bin/pip install --quiet cython meson-python ninja
	command -v cc >/dev/null || .venv-dev/bin/pip install --quiet ziglang
	$(EDITABLE) '.[dev]'
	touch $@

# PySpark comes as source, which without build isolation needs a recent setuptools.
.venv-dev/installed-spark: .venv-dev/installed
	.venv-dev/bin/pip install --quiet 'setuptools>=70.1' venv-pack
	$(EDITABLE) '.[spark]'
	touch $@

# This peer installs itself under NetworKit's name.
.venv-icebug/installed:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet icebug
	touch $@

# The demo and the benchmarks run what a user would install.
.PRECIOUS: .venv-%/installed
.venv-%/installed: $(SOURCES)
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet '.$(if $(filter demo,$*),,[$*])'
	touch $@
