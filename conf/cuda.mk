# The CUDA back end: a library of its own, so that libpetscarrow loads where CUDA is missing.

CUDA_SOURCES := $(wildcard src/backend/cuda/*.c)
CUDA_KERNELS := $(wildcard src/backend/cuda/*.cu)
# The main library does not export these
CUDA_HELPERS := src/sys/numbering.c src/sys/route.c
# Code for every major generation that the toolkit knows, and PTX for later ones. Pascal and Volta need CUDA 12 or older.
CUDA_ARCH ?= all-major
NVCCFLAGS ?= -O3

ifneq ($(NVCC),)
# NVIDIA's HPC SDK keeps the runtime and the libraries apart from nvcc
CUDA_DIRS     := $(realpath $(addprefix $(CUDA_DIR)/,. ../../math_libs/$(notdir $(CUDA_DIR)) ../math_libs $(if $(filter compilers,$(notdir $(CUDA_DIR))),../cuda)))
CUDA_INCLUDES := $(addprefix -isystem ,$(wildcard $(CUDA_DIRS:=/include)))
CUDA_LIBS     := $(call with_rpath,$(addprefix -L,$(wildcard $(CUDA_DIRS:=/lib64))) -lcublas -lcusparse -lcudart)

all: $(BUILD)/lib/$(PLUGIN)

$(call objects,$(CUDA_SOURCES)): EXTRA_FLAGS := $(CUDA_INCLUDES)

$(BUILD)/obj/%.o: %.cu src/backend/cuda/kernels.h src/backend/cuda/scalar.cuh src/sys/hash.h $(BUILD)/flags
	@mkdir -p $(@D)
	@echo NVCC $<
	@$(NVCC) $(if $(findstring -arch,$(NVCCFLAGS))$(findstring -gencode,$(NVCCFLAGS)),,-arch=$(CUDA_ARCH)) -std=c++17 $(NVCCFLAGS) -Xcompiler -fPIC -Isrc $(PETSC_CFLAGS) -c $< -o $@

$(BUILD)/lib/$(PLUGIN): $(call objects,$(CUDA_SOURCES) $(CUDA_KERNELS) $(CUDA_HELPERS)) conf/cuda-exports.map
	@mkdir -p $(@D)
	@echo LINK $@
	@$(LINK) -shared -Wl,--version-script=conf/cuda-exports.map $(filter %.o,$^) $(CUDA_LIBS) $(PETSC_LIBS) -lstdc++ -ldl -o $@
endif
