# Each target sets up what it needs in .venv. Set PYTHON to choose the interpreter (3.11 or later).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet
COMPILED := $(shell find xfilter loadgen -name '*.pyx' -o -name '*.pxd' -o -name '*.h' -o -name '*.cpp')
BUILD_TOOLS := import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["build-system"]["requires"], sep="\n")
IN_PLACE := DIST_EXTRA_CONFIG=$(abspath $(VENV))/build.cfg
FUZZ_SECONDS ?= 60
FUZZ_FLAGS := -g -O1 -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all
READER_SOURCES := $(wildcard xfilter/document/*.cpp xfilter/document/vector/*.cpp) xfilter/native/hash.cpp tests/fuzz/reader/fuzz.cpp

.PHONY: demo install kafka test lint format bench fuzz fuzz-reader wheel clean

demo: install
	@$(BIN)/xfilter demo

install: $(VENV)/built

# Apache's broker, for the tests and the benchmark of Kafka. Without Java and Maven they are skipped.
kafka: $(VENV)/extra-kafka $(if $(shell command -v mvn),$(VENV)/kafka)

test: install kafka $(VENV)/extra-test $(VENV)/extra-peers $(VENV)/extra-postgres
	$(BIN)/pytest --dist loadgroup -n auto --maxprocesses 4 $(PYTEST_FLAGS)

lint: install $(VENV)/extra-kafka $(VENV)/extra-lint $(VENV)/extra-postgres
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@PATH="$(abspath $(BIN)):$$PATH" cython-lint $(filter-out %.h %.cpp,$(COMPILED))
	$(BIN)/mypy

format: $(VENV)/extra-lint
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

bench: install kafka $(VENV)/extra-peers
	$(BIN)/xfilter loadgen bench --docs docs/performance.md --docs docs/papers.md

# auditwheel checks that it needs only what every Linux has, and tags it with the oldest glibc that it runs on.
wheel: $(VENV)/extra-wheel
	@rm -rf build/wheel
	@mkdir -p build/wheel
	@printf '[build]\nbuild_base = build/wheel/parts\n' > build/wheel/build.cfg
	DIST_EXTRA_CONFIG=$(abspath build/wheel/build.cfg) $(PIP) wheel --no-build-isolation --no-deps --wheel-dir build/wheel .
	PATH="$(abspath $(BIN)):$$PATH" auditwheel repair --strip --wheel-dir dist build/wheel/*.whl

# AddressSanitizer's build goes to a folder of its own, so that the ordinary one stays usable.
fuzz: install $(VENV)/extra-test
	XFILTER_SANITIZE=1 CPPFLAGS=-D_GLIBCXX_SANITIZE_VECTOR \
		$(BIN)/python setup.py --quiet build --build-base build/asan --build-lib build/asan/lib
	cd build/asan/lib && PYTHONPATH=.:$(CURDIR) PYTHONMALLOC=malloc ASAN_OPTIONS=detect_leaks=0 \
		LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
		$(abspath $(BIN))/python -m tests.fuzz $(FUZZ_SECONDS)

# Needs clang and libxml2's headers. What it learns stays in build/fuzz-reader/inputs, for the next run.
fuzz-reader: build/fuzz-reader/fuzz
	$< -max_total_time=$(FUZZ_SECONDS) -max_len=600 -dict=tests/fuzz/reader/xml.dict -artifact_prefix=$(<D)/ \
		$(<D)/inputs broker/demo/documents

build/fuzz-reader/fuzz: $(READER_SOURCES:%.cpp=build/fuzz-reader/%.o)
	@mkdir -p $(@D)/inputs
	@clang++ $(FUZZ_FLAGS) -o $@ $^ $$(xml2-config --libs)

build/fuzz-reader/%.o: %.cpp
	@mkdir -p $(@D)
	@clang++ -std=c++20 -I. -MMD -MP $(FUZZ_FLAGS) $$(xml2-config --cflags) -c -o $@ $<

-include $(READER_SOURCES:%.cpp=build/fuzz-reader/%.d)

clean:
	rm -rf $(VENV) build dist *.egg-info
	find xfilter loadgen -name '*.so' -delete

# Building without isolation, and always in one folder, lets later builds compile only what changed.
$(VENV)/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "xfilter needs Python 3.11 or later: set PYTHON")'
	@echo "Setting up $(VENV) and compiling. This takes about two minutes, once."
	@$(PYTHON) -m venv $(VENV)
	@$(BIN)/python -c '$(BUILD_TOOLS)' > $(VENV)/build-tools.txt
	@$(PIP) install --upgrade pip --requirement $(VENV)/build-tools.txt
	@printf '[build_ext]\nbuild_lib = build/in-place\nbuild_temp = build/objects\n' > $(VENV)/build.cfg
	@$(IN_PLACE) PYTHONWARNINGS=ignore $(PIP) install --no-build-isolation --editable .
	@touch $@

$(VENV)/built: $(VENV)/installed setup.py $(COMPILED)
	@$(IN_PLACE) $(BIN)/python setup.py --quiet build_ext --inplace
	@touch $@

$(VENV)/kafka: tests/broker/kafka/pom.xml | $(VENV)/installed
	@rm -rf $@ $@.new
	@mvn --quiet --batch-mode --file $< dependency:copy-dependencies -DoutputDirectory=$(abspath $@).new
	@mv $@.new $@

$(VENV)/extra-%: $(VENV)/installed
	@$(BIN)/python -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["optional-dependencies"]["$*"], sep="\n")' > $@.txt
	@$(PIP) install --requirement $@.txt
	@touch $@
