# make            the library, the program and the Python module, in build/; installs no packages
# make demo       set up this machine, then multiply MATRIX (default: a generated graph) on 2 ranks
# make test       set up this machine, then run the tests; TESTS="-k readers" picks some
# make wheel      a wheel that needs no PETSc, MPI or compiler where it is installed, in build/dist/
# make install    with PREFIX and DESTDIR; also uninstall and dist
# share/doc/contributing.md lists the other targets.

BUILD  ?= build
PREFIX ?= /usr/local
MATRIX ?= stars:1000000
RANKS  ?= 2

VERSION := $(shell sed -n 's/^\#define PETSCARROW_VERSION_[A-Z]* *//p' include/petscarrow.h | paste -s -d .)
SONAME  := libpetscarrow.so.$(firstword $(subst ., ,$(VERSION)))
LIBRARY := $(BUILD)/lib/libpetscarrow.so
ARCHIVE := $(BUILD)/obj/libpetscarrow.a
PROGRAM := $(BUILD)/bin/petscarrow
PLUGIN  := libpetscarrow_cuda.so.$(VERSION)

.PHONY: all demo find-petsc clean FORCE
.DELETE_ON_ERROR:
.SECONDARY:
all: $(LIBRARY) $(PROGRAM)

include conf/find.mk

CFLAGS   ?= -O3 -g
WARNINGS := -Wall -Wextra -Wstrict-prototypes -Wmissing-prototypes -Wshadow
DEFINES  := -DARROW_VERSION='"$(VERSION)"' -DARROW_HAVE_ZOLTAN=$(HAVE_ZOLTAN) -DARROW_HAVE_SLEPC=$(HAVE_SLEPC) \
  -DARROW_HAVE_OPENMP=$(if $(OPENMP),1,0) -DARROW_HAVE_LIBARCHIVE=$(if $(LIBARCHIVE_PC),1,0) -DARROW_HAVE_MATIO=$(if $(HAVE_MATIO),1,0) \
  -DARROW_HAVE_AMD=$(if $(AMD_PC)$(PETSCS_AMD),1,0)
INCLUDES := -Iinclude -Isrc $(patsubst -I%,-isystem %,$(sort $(PETSC_CFLAGS) $(SLEPC_CFLAGS) $(ZOLTAN_CFLAGS) $(EXTRAS_CFLAGS)))
COMPILE  := $(CC) -std=gnu11 -ffp-contract=fast -fPIC $(WARNINGS) $(DEFINES) $(INCLUDES) $(CPPFLAGS) $(CFLAGS)
LINK     := $(CC) $(CFLAGS) $(LDFLAGS)
LIBS     := $(ZOLTAN_LIBS) $(SLEPC_LIBS) $(PETSC_LIBS) $(if $(SLEPC_PC),$(BLAS_LIBS)) $(EXTRAS_LIBS) $(OPENMP) -pthread -lz -ldl -lm
# Programs find the library from where they lie, in build/ and after installation alike
USE_LIBRARY := -L$(BUILD)/lib -Wl,-rpath,'$$ORIGIN/../lib' -lpetscarrow $(SLEPC_LIBS) $(PETSC_LIBS) -lm

objects = $(patsubst %,$(BUILD)/obj/%.o,$(basename $(1)))
SOLVER_SOURCES  := $(foreach f,jobs svd eps spectral operator factor basis,src/$(f)/%) src/switch/transformations.c
LIBRARY_SOURCES := $(filter-out src/tools/% src/binding/% src/backend/cuda/% $(if $(SLEPC_PC),,$(SOLVER_SOURCES)),$(shell find src -name '*.c' | sort))

# A change of compiler, flags or PETSc rebuilds everything
$(BUILD)/flags: FORCE
	$(if $(PETSC_PC),,$(error PETSc was not found. Set PETSC_DIR and PETSC_ARCH, or on Debian and Ubuntu run `make demo` or install libslepc-real-dev))
	@mkdir -p $(@D)
	@echo '$(subst ',,$(COMPILE) $(LINK) $(LIBS) $(CUDA_ARCH))' | cmp -s - $@ || echo '$(subst ',,$(COMPILE) $(LINK) $(LIBS) $(CUDA_ARCH))' > $@

# Following every variable through the kernels' unrolled loops would take most of the build's time
$(BUILD)/obj/src/backend/cpu/kernels/%.o: EXTRA_FLAGS := $(if $(filter -g,$(CFLAGS)),-g1) $(ALIGN_JUMPS)

$(call objects,src/sys/threads.c src/binding/python/glue/process.c): EXTRA_FLAGS := $(OPENMP)

$(BUILD)/obj/%.o: %.c $(BUILD)/flags
	@mkdir -p $(@D)
	@echo CC $<
	@$(COMPILE) $(EXTRA_FLAGS) -MMD -MP -c $< -o $@

# PetscFinalize() closes what -dll_append has opened, but OpenMP's threads are still there
$(BUILD)/lib/libpetscarrow.so.$(VERSION): $(call objects,$(LIBRARY_SOURCES)) conf/exports.map
	@mkdir -p $(@D)
	@echo LINK $@
	@$(LINK) -shared -Wl,-soname,$(SONAME) -Wl,-z,nodelete -Wl,--version-script=conf/exports.map $(filter %.o,$^) $(LIBS) -o $@

$(LIBRARY): $(BUILD)/lib/libpetscarrow.so.$(VERSION)
	@ln -sf $(<F) $(@D)/$(SONAME)
	@ln -sf $(<F) $@

$(ARCHIVE): $(call objects,$(LIBRARY_SOURCES))
	@rm -f $@
	@$(AR) rcs $@ $^

$(PROGRAM): $(call objects,$(wildcard src/tools/*.c)) $(LIBRARY)
	@mkdir -p $(@D)
	@echo LINK $@
	@$(LINK) $(filter %.o,$^) $(USE_LIBRARY) -pthread -o $@

# Fails unless a build has what it cannot do without
find-petsc: $(BUILD)/flags
	@printf '#include "sys/compat.h"\n#include <zlib.h>\n' | $(COMPILE) -fsyntax-only -x c -

demo:
	@conf/packages.sh build
	@$(MAKE) --no-print-directory -j$(JOBS) all
	@conf/mpiexec.sh -n $(RANKS) $(PROGRAM) demo '$(MATRIX)'

clean:
	rm -rf $(BUILD)

include conf/cuda.mk
include conf/python.mk
include conf/install.mk
include conf/wheel/wheel.mk
include tests/tests.mk
include tests/bench/bench.mk
include tests/checks.mk
-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
