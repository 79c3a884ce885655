# The CUDA back end: a library of its own, so that libpetscarrow loads where CUDA is missing.

CUDA_SOURCES := $(wildcard src/backend/cuda/*.c)
CUDA_KERNELS := $(wildcard src/backend/cuda/*.cu)
# The main library does not export these
CUDA_HELPERS := src/sys/numbering.c src/sys/route.c
# Code for every major generation that the toolkit knows, and PTX for later ones. Pascal and Volta need CUDA 12 or older.
CUDA_ARCH ?= all-major
NVCCFLAGS ?= -O3

ifneq ($(NVCC),)
CUDA_INCLUDES := -isystem $(CUDA_DIR)/include
CUDA_LIBS     := $(call with_rpath,$(addprefix -L,$(wildcard $(CUDA_DIR)/lib64)) -lcusparse -lcudart)

all: $(BUILD)/lib/$(PLUGIN)

$(call objects,$(CUDA_SOURCES)): EXTRA_FLAGS := $(CUDA_INCLUDES)

$(BUILD)/obj/%.o: %.cu src/backend/cuda/kernels.h src/backend/cuda/scalar.cuh $(BUILD)/flags
	@mkdir -p $(@D)
	@echo NVCC $<
	@$(NVCC) $(if $(findstring -arch,$(NVCCFLAGS))$(findstring -gencode,$(NVCCFLAGS)),,-arch=$(CUDA_ARCH)) -std=c++17 $(NVCCFLAGS) -Xcompiler -fPIC -Isrc $(PETSC_CFLAGS) -c $< -o $@

$(BUILD)/lib/$(PLUGIN): $(call objects,$(CUDA_SOURCES) $(CUDA_KERNELS) $(CUDA_HELPERS)) conf/cuda-exports.map
	@mkdir -p $(@D)
	@echo LINK $@
	@$(LINK) -shared -Wl,--version-script=conf/cuda-exports.map $(filter %.o,$^) $(CUDA_LIBS) $(PETSC_LIBS) -lstdc++ -o $@
endif
