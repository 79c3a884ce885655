# The CUDA back end: a library of its own, so that libpetscarrow loads where CUDA is missing.

CUDA_SOURCES := $(wildcard src/backend/cuda/*.c)
# nvcc adds PTX to the code for its default architecture, so newer devices run it too
NVCCFLAGS ?= -O3

ifneq ($(NVCC),)
CUDA_INCLUDES := -isystem $(CUDA_DIR)/include
CUDA_LIBS     := $(call with_rpath,$(addprefix -L,$(wildcard $(CUDA_DIR)/lib64)) -lcusparse -lcudart)

all: $(BUILD)/lib/$(PLUGIN)

$(call objects,$(CUDA_SOURCES)): EXTRA_FLAGS := $(CUDA_INCLUDES)

$(BUILD)/obj/%.o: %.cu src/backend/cuda/kernels.h $(BUILD)/flags
	@mkdir -p $(@D)
	@echo NVCC $<
	@$(NVCC) $(NVCCFLAGS) -Xcompiler -fPIC -Isrc $(PETSC_CFLAGS) -c $< -o $@

$(BUILD)/lib/$(PLUGIN): $(call objects,$(CUDA_SOURCES) src/backend/cuda/kernels.cu) conf/cuda-exports.map
	@mkdir -p $(@D)
	@echo LINK $@
	@$(LINK) -shared -Wl,--version-script=conf/cuda-exports.map $(filter %.o,$^) $(CUDA_LIBS) $(PETSC_LIBS) -lstdc++ -o $@
endif
