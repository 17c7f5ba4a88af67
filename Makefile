PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed
PYTEST := $(BIN)/python -m pytest --numprocesses=auto --maxprocesses=4
BENCHMARKS = $(basename $(notdir $(shell grep -l '^def main' benchmarks/*.py)))
PYTHONS := 3.11 3.12 3.13 3.14
PLATFORMS := x86_64-manylinux_2_28 aarch64-manylinux_2_28 aarch64-apple-darwin x86_64-pc-windows-msvc
RESOLVE := $(BIN)/uv pip compile --quiet --python $(BIN)/python pyproject.toml --extra book --extra test

.PHONY: book quick test lint references mutations benchmarks pins constraints clean

book: $(READY)
	$(BIN)/python book/build.py

quick: $(READY)
	$(PYTEST) -m "not slow and not book"

test: $(READY)
	$(PYTEST) --durations=10

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

references: $(READY)
	$(BIN)/python book/build.py --references

mutations: $(READY)
	$(BIN)/python -m book.mutations

benchmarks: $(READY)
	set -e; for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name; done

pins: $(READY)
	@set -e; for python in $(PYTHONS); do for platform in $(PLATFORMS); do \
		$(RESOLVE) -c constraints.txt --only-binary=:all: --python-version $$python.0 --python-platform $$platform >/dev/null; \
	done; echo "The pins have wheels for Python $$python on $(PLATFORMS)."; done

# TensorFlow's wheels ask for another h5py on each Python, so TensorFlow is left to pin it.
constraints: $(READY)
	echo h5py | $(RESOLVE) --universal --override - --no-emit-package h5py --no-annotate \
		--custom-compile-command "make constraints" -o constraints.txt

clean:
	rm -rf _build book/chapters

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) tools/install.py
