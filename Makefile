PYTHON ?= python3
VENV ?= .venv
PROCESSES ?= auto
BIN := $(VENV)/bin
# Idle BLAS threads spin, and would take the cores from the other test processes.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n $(PROCESSES) --maxprocesses 8 --dist loadfile
# Another pip install into this environment replaces the editable one.
RECORD := $(wildcard $(VENV)/lib/*/site-packages/poisson_series-*.dist-info/RECORD)
KERNEL := $(wildcard $(addprefix poisson/_kernel/,*/*.cpp */*.hpp CMakeLists.txt))

.PHONY: demo test test-slow test-all test-oldest test-clang lint reference bench sanitize clean

demo: $(VENV)/installed
	$(BIN)/poisson hansen --n -3 --m 2 --order 8 --k 0..4
	$(BIN)/poisson hansen --n -3 --m 2 --order 12 --standalone -o hansen.tex
	@echo "The table through e^12 is in hansen.tex; pdflatex hansen.tex typesets it."

test: $(VENV)/has-test
	$(PYTEST) -m "not slow"

test-slow: $(VENV)/has-test
	$(PYTEST) -m slow

test-all: test test-slow

# Every requirement at its floor, the build's too. Those old releases have wheels for Python 3.11.
test-oldest:
	$(MAKE) VENV=$(VENV)-oldest $(VENV)-oldest/has-floors
	$(MAKE) VENV=$(VENV)-oldest PIP_OPTIONS=--no-build-isolation test

test-clang:
	CC=clang CXX=clang++ $(MAKE) VENV=$(VENV)-clang CMAKE_OPTIONS=-DPOISSON_WERROR=ON test

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

reference: $(VENV)/installed
	$(BIN)/python docs/make_reference.py

bench: $(VENV)/has-bench
	$(BIN)/python benchmarks/run.py $(ONLY)

# A second environment, so that the everyday kernel stays fast. Python itself is not built with the
# sanitizers, so their library is loaded first, and what Python keeps until exit is no leak.
# The tests that run compilers are left out, since those would inherit the library.
sanitize:
	$(MAKE) VENV=.venv-sanitize CMAKE_OPTIONS=-DPOISSON_SANITIZE=ON .venv-sanitize/has-test
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
	ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 PYTHONMALLOC=malloc \
	.venv-sanitize/bin/python -m pytest --capture=sys tests/poisson \
	  --ignore tests/poisson/io/test_code.py --ignore tests/poisson/io/test_pages.py \
	  --deselect tests/poisson/base/test_memory.py::test_the_default_budget_counts_the_whole_process

clean:
	rm -rf .venv .venv-* build dist hansen.tex hansen.pdf hansen.aux hansen.log

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml $(KERNEL) $(RECORD) | $(BIN)/python
	CMAKE_ARGS="$(CMAKE_OPTIONS)" $(BIN)/python -m pip install --quiet $(PIP_OPTIONS) --editable .
	touch $@

# A build without isolation fetches nothing, so it is given CMake and Ninja.
$(VENV)/has-floors: pyproject.toml .ci/floors.py | $(BIN)/python
	$(BIN)/python .ci/floors.py > $@.txt
	$(BIN)/python -m pip install --quiet --requirement $@.txt cmake ninja
	touch $@

# The extras alone, so that asking for one does not build the kernel again.
$(VENV)/has-%: $(VENV)/installed
	$(BIN)/python -c 'import tomllib; project = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
	print(*project["optional-dependencies"]["$*"], sep="\n")' > $@.txt
	$(BIN)/python -m pip install --quiet --requirement $@.txt
	touch $@
