# The test programs and the targets that run them.

.PHONY: test test-slow test-cuda test-examples test-programs run-tests

SUITE        := $(BUILD)/bin/suite
TOOL_OBJECTS := $(call objects,$(addprefix src/tools/,input.c dense.c progress.c contest.c))
# The library exports only its public names, so the cases have their own copy of the helpers that they use
HELPER_SOURCES := src/sys/aij.c src/sys/numbering.c src/sys/route.c
HARNESS      := $(call objects,$(addprefix tests/suite/,main.c random.c compare.c)) $(TOOL_OBJECTS)
COMPILE_CXX  := $(CXX) -std=c++17 -fPIC -Wall -Wextra $(DEFINES) $(INCLUDES) $(CPPFLAGS) $(CFLAGS)

$(BUILD)/obj/%.o: %.cpp $(BUILD)/flags
	@mkdir -p $(@D)
	@echo CXX $<
	@$(COMPILE_CXX) $(EXTRA_FLAGS) -MMD -MP -c $< -o $@

$(SUITE): $(call objects,$(wildcard tests/suite/*.c) $(HELPER_SOURCES)) $(TOOL_OBJECTS) $(LIBRARY)
$(SUITE)-traffic: $(call objects,tests/traffic/cases.c $(HELPER_SOURCES)) $(HARNESS) $(LIBRARY)
$(BUILD)/bin/spectra: $(call objects,tests/bench/spectra.c) $(LIBRARY)
$(BUILD)/bin/svd: $(call objects,tests/bench/svd.c) $(LIBRARY)
$(BUILD)/bin/modes: $(call objects,tests/bench/modes.c) $(LIBRARY)
$(SUITE) $(SUITE)-traffic $(BUILD)/bin/spectra $(BUILD)/bin/svd $(BUILD)/bin/modes:
	@mkdir -p $(@D)
	@echo LINK $@
	@$(LINK) $(filter %.o,$^) $(USE_LIBRARY) $(if $(SLEPC_PC),$(BLAS_LIBS)) -pthread -o $@

# The back end's own source on a test double of CUDA, and the cases that look inside that double
DOUBLE         := $(BUILD)/lib/libcuda_double.so
DOUBLE_INCLUDE := -Itests/cuda/include
WRAPPED        := $(foreach k,Bcast Reduce,$(foreach f,WithMemTypeBegin End,-Wl,--wrap=PetscSF$(k)$(f))) -Wl,--wrap=MatSeqAIJGetCSRAndMemType

# What has other paths for a CUDA-enabled PETSc is compiled again, for the double's stand-in
ON_DOUBLE       = $(patsubst %.c,$(BUILD)/obj/double/%.o,$(1))
DEVICE_OPERANDS := $(addprefix src/,mat/operands.c mat/vector.c multiply/execute.c state/settings.c $(if $(SLEPC_PC),basis/bundles.c)) tests/suite/ondevice.c

$(BUILD)/obj/tests/cuda/%.o: EXTRA_FLAGS := $(DOUBLE_INCLUDE)
$(BUILD)/obj/double/%.o: %.c $(BUILD)/flags
	@mkdir -p $(@D)
	@echo CC $< on the double
	@$(COMPILE) $(DOUBLE_INCLUDE) -include petscdevice_cuda.h -MMD -MP -c $< -o $@

$(DOUBLE): $(call ON_DOUBLE,$(CUDA_SOURCES)) $(call objects,$(wildcard tests/cuda/*.cpp) tests/cuda/petsc/petscdevice.c $(CUDA_HELPERS))
	@mkdir -p $(@D)
	@echo LINK $@
	@$(LINK) -shared -Wl,-soname,$(@F) -Wl,-Bsymbolic-functions $^ $(PETSC_LIBS) -lstdc++ -ldl -o $@

$(BUILD)/bin/suite-device: $(call objects,$(wildcard tests/cuda/*.c) $(addprefix tests/cuda/petsc/,petscsf.c petsctypes.c)) \
  $(call ON_DOUBLE,$(DEVICE_OPERANDS)) $(HARNESS) $(ARCHIVE) $(DOUBLE)
	@mkdir -p $(@D)
	@echo LINK $@
	@$(LINK) $^ $(WRAPPED) -Wl,-rpath,'$$ORIGIN/../lib' $(LIBS) -pthread -o $@

# Vectors that the processor lacks are slow to optimise, and change the calling convention
$(call objects,tests/kernels/wide.c): EXTRA_FLAGS := -O0 -Wno-psabi
$(BUILD)/bin/suite-kernels: $(call objects,$(wildcard tests/kernels/*.c)) $(HARNESS) $(ARCHIVE)
$(BUILD)/bin/suite-solver: $(call objects,$(wildcard tests/solver/*.c) tests/kernels/wide.c) $(HARNESS) $(ARCHIVE)
$(BUILD)/bin/suite-kernels $(BUILD)/bin/suite-solver:
	@mkdir -p $(@D)
	@echo LINK $@
	@$(LINK) $^ $(LIBS) -pthread -o $@

TEST_PROGRAMS := $(addprefix $(SUITE),-device -kernels -traffic $(if $(SLEPC_PC),-solver)) $(SUITE) $(if $(SLEPC_PC),$(BUILD)/bin/spectra)
test-programs: all $(TEST_PROGRAMS)

# Debian's Python has Debian's modules, whichever python3 comes first on the path
PYTHON ?= $(firstword $(foreach p,/usr/bin/python3 python3,$(shell $(p) -c 'import pytest' 2>/dev/null && echo $(p))) python3)
defines = $(shell echo '#include <petscsys.h>' | $(CC) $(PETSC_CFLAGS) -x c -dM -E - | grep -q 'define $(1) ' && echo $(2))
FEATURES = $(if $(SLEPC_PC),slepc) $(if $(ZOLTAN_HEADER),zoltan) $(if $(NVCC),cuda) $(if $(OPENMP),openmp) $(LIBARCHIVE_PC) $(HAVE_MATIO) $(if $(PETSC_DIR),,system-petsc) \
  $(call defines,PETSC_USE_COMPLEX,complex) $(call defines,PETSC_USE_64BIT_INDICES,int64) $(call defines,OPEN_MPI,openmpi) $(if $(call defines,PETSC_HAVE_MPIUNI,1),,mpi) \
  $(call defines,PETSC_HAVE_CUDA,device-operands)

# Two test files at a time where pytest can, as much of the time goes to waiting for MPI to start
WORKERS ?= 2
IN_PARALLEL = $(if $(filter-out 1,$(WORKERS)),$(shell $(PYTHON) -c 'import xdist; print("-n $(WORKERS) --dist loadfile")' 2>/dev/null))

# DATA names a folder with graphs/ and formats/ for more tests; TRIALS sets the seeds of each property test
run-tests: test-programs
	@ARROW_BUILD='$(BUILD)' ARROW_CFLAGS='$(CFLAGS)' ARROW_DATA='$(DATA)' ARROW_TRIALS='$(TRIALS)' ARROW_FEATURES='$(FEATURES)' \
	  ARROW_WHEELS='$(WHEELS)' ARROW_WHEEL_CACHE='$(WHEEL_CACHE)' \
	  ARROW_PETSC_RELEASE='$(basename $(call ask,$(PETSC_PC),--modversion))' \
	  ARROW_CC='$(CC) $(filter -fsanitize%,$(CFLAGS)) $(PETSC_CFLAGS) $(SLEPC_CFLAGS)' ARROW_LIBS='$(LDFLAGS) $(SLEPC_LIBS) $(PETSC_LIBS) -lm' \
	  MAKEFLAGS= PYTHONDONTWRITEBYTECODE=1 $(PYTHON) -m pytest -c pyproject.toml $(IN_PARALLEL) $(if $(filter tests/test_%,$(TESTS)),,tests) $(TESTS)

# One word for the shell, whatever quotes it holds
quoted = '$(subst ','\'',$(1))'

test-slow: TESTS = -m slow
test-cuda: TESTS = -k test_cuda
test-examples: TESTS = -m long
test test-slow test-cuda test-examples:
	@conf/packages.sh build test
	@$(MAKE) --no-print-directory -j$(JOBS) test-programs
	@$(MAKE) --no-print-directory run-tests TESTS=$(call quoted,$(TESTS))
