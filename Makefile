# make demo          install what is missing, build, and solve the paper's cantilever
# make test          the C++ and Python tests
# make lint          formatting, types and static checks
# make sanitize      the C++ tests under the address and undefined-behaviour sanitizers
# make test-install  install from an sdist and from a git URL, and run outside the checkout

PYTHON ?= python3
VENV ?= .venv
BUILD ?= build
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)
INSTALL_FROM ?= sdist git
# Lint and sanitizers take one instruction set: the widest, whose vectors overhang arrays the most.
has = $(shell grep -qsw $(1) /proc/cpuinfo && echo $(2))
ISA ?= $(firstword $(call has,avx512vl,avx512) $(call has,avx2,avx2) generic)

BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
export CMAKE_BUILD_PARALLEL_LEVEL := $(JOBS)
CPP = $(shell find src/cpp tests/cpp -name '*.[ch]pp')
CONFIGURE = $(BIN)/cmake -S . -G Ninja -DVOXMECH_TESTS=ON -DVOXMECH_ISAS=$(ISA)

# The wheel and the C++ tests share one build folder, so each object is compiled once.
install = $(BIN)/pip install --quiet --no-build-isolation -C build-dir=$(BUILD)/core \
	-C cmake.define.VOXMECH_TESTS=OFF '.$(1)'
ctest = $(BIN)/cmake --build $(1) && $(BIN)/ctest --test-dir $(1) --output-on-failure

.PHONY: demo install test test-cpp test-python test-install lint sanitize packages test-packages
.NOTPARALLEL:

demo: install
	rm -rf $(BUILD)/demo && mkdir -p $(BUILD)/demo
	cd $(BUILD)/demo && $(BIN)/voxmech example cantilever && $(BIN)/voxmech run cantilever.toml
	@awk -F, 'NR == 1 { for (i = 1; i <= NF; i++) column[$$i] = i } { tip = $$column["xmax_uy"] } \
	  END { printf "tip deflection %.5f mm, beam theory -0.72115 mm\n", tip }' \
	  $(BUILD)/demo/cantilever-results/history.csv

install: $(VENV)/ready
	@echo 'Building voxmech; the first time takes a few minutes.'
	$(call install,[all])

test: test-cpp test-python

test-cpp: test-packages install
	$(BIN)/cmake $(BUILD)/core -DVOXMECH_TESTS=ON
	$(call ctest,$(BUILD)/core)

test-python: test-packages $(VENV)/ready
	$(call install,[test])
	$(BIN)/pytest --numprocesses $(JOBS) --maxprocesses 4 --dist worksteal

test-install: test-packages $(VENV)/ready
	$(call install,[test])
	VOXMECH_INSTALL_FROM='$(INSTALL_FROM)' $(BIN)/pytest tests/python/test_packaging.py

lint: test-packages $(VENV)/ready
	$(call install,[lint])
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	@$(BIN)/clang-format --dry-run --Werror $(CPP)
	$(CONFIGURE) -B $(BUILD)/lint --log-level=WARNING -DPython_EXECUTABLE=$(BIN)/python \
	  -DCMAKE_DISABLE_PRECOMPILE_HEADERS=ON \
	  -Dpybind11_DIR="$$($(BIN)/python -m pybind11 --cmakedir)"
	@printf '%s\n' $(filter %.cpp,$(CPP)) | xargs -n 1 -P $(JOBS) $(BIN)/clang-tidy --quiet -p $(BUILD)/lint

sanitize: test-packages $(VENV)/ready
	$(CONFIGURE) -B $(BUILD)/sanitize -DVOXMECH_PYTHON=OFF -DVOXMECH_SANITIZE=ON \
	  -DCMAKE_BUILD_TYPE=None -DCMAKE_CXX_FLAGS='-O1 -g1'
	$(call ctest,$(BUILD)/sanitize)

$(VENV)/ready: | packages
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet 'pip>=23.1' 'scikit-build-core>=0.10' 'pybind11>=2.12' cmake ninja
	touch $@

packages:
	@sh .ci/apt-install g++ openmpi-bin libopenmpi-dev libfftw3-dev python3-venv python3-dev

test-packages:
	@sh .ci/apt-install doctest-dev gfortran git
