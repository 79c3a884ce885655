# The self-contained wheel. It is an ordinary build on a PETSc without MPI, linked once more with all of that PETSc inside.

.PHONY: wheel prepare-wheel pack-wheel

# What prepare.sh makes takes minutes, so it outlives the build folder. A change to the recipe gets a new one.
RECIPE_SUM   = $(firstword $(shell cat conf/build-petsc.sh conf/wheel/prepare.sh conf/wheel/nonetwork.c | cksum))
WHEEL_CACHE ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/petscarrow/wheel-$(RECIPE_SUM)
WHEEL_TOOLS  = $(WHEEL_CACHE)/tools/bin
BUNDLED      = $(WHEEL_CACHE)/bundled
WHEELS      ?= $(BUILD)/dist

SERIAL = BUILD=$(BUILD)/serial WHEELS=$(WHEELS) PETSC_DIR=$(WHEEL_CACHE)/petsc PETSC_ARCH=arch SLEPC_DIR=$(WHEEL_CACHE)/slepc \
  CC=$(WHEEL_TOOLS)/x86_64-conda-linux-gnu-gcc PKG_CONFIG=$(WHEEL_TOOLS)/pkgconf WITH_CUDA=0 WITH_ZOLTAN=0 \
  CFLAGS='-O3 -ffunction-sections -Wno-maybe-uninitialized $(filter -Werror,$(CFLAGS))' CPPFLAGS='-include $(BUNDLED)/include/blasnames.h' \
  LDFLAGS='-L$(BUNDLED)/lib -Wl,-rpath,$(BUNDLED)/lib,-rpath-link,$(BUNDLED)/lib' \
  LIBARCHIVE_PC=libarchive MATIO_PC=matio AMD_PC=AMD EXTRAS_PC= EXTRAS_CFLAGS='-I$(BUNDLED)/include -I$(BUNDLED)/include/suitesparse' \
  EXTRAS_LIBS='-l:libarchive.a -l:libmatio.a -l:libz.a -l:libbz2.a -l:liblzma.so.5 -llz4 -lzstd -lcrypto -lhdf5 -lamd'

prepare-wheel:
	@conf/wheel/prepare.sh $(WHEEL_CACHE)

wheel: prepare-wheel
	@$(MAKE) --no-print-directory -j$(JOBS) $(SERIAL) pack-wheel

CONTENTS := $(BUILD)/contents/petscarrow
replace   = $(foreach f,$(1),-Wl,--wrap=$(f),--defsym=__wrap_$(f)=$(2))

# One library has the module's glue and the program, which would otherwise each need a copy of PETSc
$(CONTENTS)/libglue.so: $(call objects,$(LIBRARY_SOURCES) $(GLUE_SOURCES) $(wildcard src/tools/*.c) conf/wheel/private.c) conf/wheel/exports.map
	@mkdir -p $(@D)
	@echo LINK $@
	@$(LINK) -shared -s -Wl,-soname,$(@F),--version-script=conf/wheel/exports.map,--gc-sections,--as-needed,-z,defs,-z,now \
	  $(call replace,posix_memalign,AllocateInHugePages) $(call replace,PetscDLLibraryAppend PetscDLLibraryPrepend,LoadNoPlugin) \
	  $(filter %.o,$^) $(WHEEL_CACHE)/libslepc.a $(WHEEL_CACHE)/libpetsc.a $(filter-out -lslepc -lpetsc,$(LIBS)) -o $@

$(CONTENTS)/bin/petscarrow: $(CONTENTS)/libglue.so
	@mkdir -p $(@D)
	@$(LINK) -s -Wl,-rpath,'$$ORIGIN/..' $< -o $@

pack-wheel: export PATH := $(WHEEL_TOOLS):$(PATH)
pack-wheel: $(CONTENTS)/bin/petscarrow
	@rm -rf $(BUILD)/unrepaired $(WHEELS)/petscarrow-*manylinux*.whl
	@PETSCARROW_CONTENTS=$(CONTENTS) PETSCARROW_LICENSES=$(BUNDLED)/licenses python -B -m hatchling build -t wheel -d $(BUILD)/unrepaired
	@auditwheel repair --plat manylinux_2_17_x86_64 --only-plat -w $(WHEELS) $(BUILD)/unrepaired/*.whl
