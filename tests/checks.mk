# Checks beyond `make test`: the linters, the other builds of PETSc, the sanitizers and the fuzzer.

.PHONY: lint tidy format test-complex test-int64 test-sanitizers test-threads test-arm test-single test-newest test-wheel test-conda fuzz

ALL_C    := $(sort $(shell find conf include src examples tests -name '*.[ch]'))
ALL_CXX  := $(wildcard src/*/*/*.cu src/*/*/*.cuh tests/*/*.cpp)
VENV     ?= $(BUILD)/linters
SUBMAKE  := $(MAKE) --no-print-directory
CORE     := TESTS=$(call quoted,$(or $(TESTS),-m core)) TRIALS=$(or $(TRIALS),8)
# At -O1, gcc cannot see that a failed PetscCall() returns, and takes its results for uninitialised
STRICT   := -O1 -Werror -Wno-maybe-uninitialized
SANITIZE := -O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all

format:
	@clang-format -i $(ALL_C) $(ALL_CXX)

lint:
	@conf/packages.sh build test checks bench
	$(PYTHON) tests/layers.py
	clang-format --dry-run -Werror $(ALL_C) $(ALL_CXX)
	@test -x $(VENV)/bin/f2py || { $(PYTHON) -m venv $(VENV) && $(VENV)/bin/pip -q install ruff mypy numpy; }
	$(VENV)/bin/ruff check --no-cache --config pyproject.toml conf examples src tests
	$(VENV)/bin/ruff format --no-cache --config pyproject.toml --check conf examples src tests
	$(VENV)/bin/mypy --cache-dir /dev/null --config-file pyproject.toml conf examples src/binding/python tests/python/hints.py
	@$(SUBMAKE) -k -j$(JOBS) tidy

# The device kernels are read through the double's launch.cpp, which includes them
MPI_INCLUDES = $(patsubst -I%,-isystem %,$(filter -I%,$(shell $(CC) -show -x c /dev/null)))
TIDY_FLAGS = $(DEFINES) $(INCLUDES) $(DOUBLE_INCLUDE) $(MPI_INCLUDES)
tidy: $(patsubst %,tidy/%,$(filter %.c %.cpp,$(ALL_C) $(ALL_CXX)))
tidy/%:
	@clang-tidy --quiet $* -- $(TIDY_FLAGS) $(if $(filter %.cpp,$*),-std=c++17 $(filter-out -march% -fopenmp,$(PEER_FLAGS)),-std=gnu11) 2>/dev/null

# Debian keeps its builds of PETSc and SLEPc side by side
variant = BUILD=$(BUILD)/$(1) PETSC_DIR=/usr/lib/petscdir/petsc$(2) SLEPC_DIR=/usr/lib/slepcdir/slepc$(2)
run_in  = @$(SUBMAKE) -j$(JOBS) $(1) test-programs && $(SUBMAKE) $(1) $(CORE) run-tests

test-complex:
	$(call run_in,$(call variant,complex,-complex) CFLAGS='$(STRICT)')
test-int64:
	$(call run_in,$(call variant,int64,64-real) CFLAGS='$(STRICT)')
test-sanitizers:
	$(call run_in,BUILD=$(BUILD)/sanitizers CFLAGS='$(SANITIZE)' WITH_CUDA=0)

# Only the program is built for it
THREADED := BUILD=$(BUILD)/threads CFLAGS='-O1 -g1 -fsanitize=thread' WITH_CUDA=0 TEST_PROGRAMS=
test-threads: CORE := TESTS='tests/test_threads.py -k races'
test-threads:
	$(call run_in,$(THREADED))

# The core on the wheel's PETSc, which has no MPI, and then the wheel itself
WITHOUT_DOUBLE := TEST_PROGRAMS='$$(addprefix $$(SUITE),-kernels -solver) $$(SUITE)'
test-wheel: CORE := TESTS=$(call quoted,$(or $(TESTS),-m "core or wheel") --ignore tests/test_cuda.py) TRIALS=$(or $(TRIALS),8)
test-wheel: wheel
	@conf/packages.sh build test
	$(call run_in,$(SERIAL) $(WITHOUT_DOUBLE))

RATTLER := $(abspath $(BUILD))/rattler
test-conda:
	@test -d $(RATTLER) || micromamba create -q -y -p $(RATTLER) -c conda-forge rattler-build
	$(RATTLER)/bin/rattler-build build --recipe conf/conda --channel conda-forge --output-dir $(BUILD)/conda-packages

# Builds the newest releases with debugging on, which takes about a quarter of an hour the first time
NEWEST ?= $(abspath $(BUILD))/petsc-newest
test-newest:
	conf/build-petsc.sh $(NEWEST)
	$(call run_in,BUILD=$(BUILD)/newest PETSC_DIR=$(NEWEST)/petsc PETSC_ARCH=arch SLEPC_DIR=$(NEWEST)/slepc CFLAGS='-g $(STRICT)')

# Only the readers are instrumented; what the fuzzer finds belongs in tests/fuzz/found
FUZZ_SECONDS ?= 60
FUZZ_FLAGS   := $(SANITIZE) -fsanitize=fuzzer -DFUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION

$(BUILD)/bin/fuzz-readers: tests/fuzz/readers.c $(wildcard src/io/*.[ch] src/io/*/*.[ch]) $(addprefix src/graph/,operator.c components.c symmetry.c) src/sys/aij.c $(ARCHIVE)
	OMPI_CC=clang MPICH_CC=clang $(CC) $(FUZZ_FLAGS) $(DEFINES) $(INCLUDES) $(filter-out %.h,$^) $(LIBS) -o $@

fuzz:
	@conf/packages.sh build checks
	@$(SUBMAKE) -j$(JOBS) all $(BUILD)/bin/fuzz-readers
	@mkdir -p $(BUILD)/corpus
	ASAN_OPTIONS=detect_leaks=0 $(BUILD)/bin/fuzz-readers -max_total_time=$(FUZZ_SECONDS) -timeout=10 -max_len=6000 -verbosity=0 \
	  -print_final_stats=1 -artifact_prefix=$(BUILD)/ $(BUILD)/corpus tests/fuzz/seeds tests/data

# The kernels as NEON code. The cases never look inside a communicator, so the symbols of those are only given an address.
ARM_SOURCES := tests/arm/main.c $(wildcard tests/kernels/*.c) $(addprefix src/backend/cpu/,tiles.c kernels/portable.c kernels/dispatch.c) src/sys/numbering.c src/sys/threads.c
ARM_OBJECTS := $(patsubst %.c,$(BUILD)/arm/%.o,$(ARM_SOURCES))

$(BUILD)/arm/tests/kernels/wide.o: EXTRA_FLAGS := -O0
$(BUILD)/arm/%.o: %.c $(wildcard src/backend/cpu/*.h src/backend/cpu/kernels/*.h)
	@mkdir -p $(@D)
	@echo CC $< for ARM
	@aarch64-linux-gnu-gcc -O3 -ffunction-sections -include tests/arm/config.h $(DEFINES) $(INCLUDES) $(MPI_INCLUDES) $(EXTRA_FLAGS) -c $< -o $@

test-arm:
	@conf/packages.sh build arm
	@$(SUBMAKE) -j$(JOBS) $(ARM_OBJECTS)
	aarch64-linux-gnu-gcc -static -Wl,--gc-sections,--defsym=PETSC_COMM_WORLD=main,--defsym=ompi_mpi_comm_self=main $(ARM_OBJECTS) -lm -o $(BUILD)/arm/kernels
	aarch64-linux-gnu-objdump -d $(BUILD)/arm/src/backend/cpu/kernels/portable.o | grep -c 'fmla.*v[0-9]*\.2d'
	qemu-aarch64 $(BUILD)/arm/kernels

SINGLE ?= $(abspath $(BUILD))/petsc-single
test-single: CORE := TESTS='tests/test_suite.py tests/test_cuda.py -k "properties or kernels or eigenproblems or test_products or device_types"' TRIALS=8
test-single:
	conf/build-petsc.sh $(SINGLE) 3.18.* --with-precision=single
	$(call run_in,BUILD=$(BUILD)/single PETSC_DIR=$(SINGLE)/petsc PETSC_ARCH=arch SLEPC_DIR=$(SINGLE)/slepc CFLAGS='-g $(STRICT)' WITH_CUDA=0)
