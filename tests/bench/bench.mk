# The benchmarks. STUDY picks some of those in run.py; DATA and SHAPE_FILES name folders of matrices, see common.py.

.PHONY: bench run-bench
STUDY ?= products

# Intel's MKL is a peer of the benchmark only. Without it, as on other processors, its columns stay empty.
MKL_DIR ?= $(abspath $(BUILD))/mkl
MKL     := $(foreach l,intel_lp64 gnu_thread core,$(firstword $(wildcard $(MKL_DIR)/lib/libmkl_$(l).so*)))
PEER_FLAGS = -march=native -fopenmp -DNDEBUG -DHAVE_MKL=$(if $(strip $(MKL)),1,0) -isystem $(MKL_DIR)/include \
  $(patsubst -I%,-isystem %,$(call ask,eigen3,--cflags))

$(call objects,tests/bench/peers.cpp): EXTRA_FLAGS = $(PEER_FLAGS)
$(call objects,tests/bench/peers.cpp): $(MKL)
$(call objects,tests/bench/gpu.c): EXTRA_FLAGS := $(CUDA_INCLUDES)

$(BUILD)/bin/race: $(call objects,tests/bench/race.c tests/bench/peers.cpp $(HELPER_SOURCES)) $(TOOL_OBJECTS) $(LIBRARY)
	@echo LINK $@
	@$(LINK) -fopenmp -rdynamic $(filter %.o,$^) -Wl,--no-as-needed $(MKL) -Wl,-rpath,$(MKL_DIR)/lib $(USE_LIBRARY) -lstdc++ -o $@

# A run path, unlike an rpath, lets LD_LIBRARY_PATH put another build's library in its place
$(BUILD)/bin/steps: $(call objects,tests/bench/steps.c $(HELPER_SOURCES)) $(TOOL_OBJECTS) $(LIBRARY)
	@echo LINK $@
	@$(LINK) $(filter %.o,$^) -Wl,--enable-new-dtags $(USE_LIBRARY) -pthread -o $@

$(BUILD)/bin/gpu: $(call objects,tests/bench/gpu.c $(HELPER_SOURCES)) $(TOOL_OBJECTS) $(LIBRARY)
	@echo LINK $@
	@$(LINK) $(filter %.o,$^) $(USE_LIBRARY) $(CUDA_LIBS) -pthread -o $@

bench:
	@conf/packages.sh build test bench
ifneq ($(filter products,$(STUDY)),)
	@test -d $(MKL_DIR) || { echo "Installing PyPI's mkl-devel in $(MKL_DIR)"; $(PYTHON) -m venv $(MKL_DIR) && $(MKL_DIR)/bin/pip -q install mkl-devel || true; }
endif
	@$(MAKE) --no-print-directory -j$(JOBS) run-bench

run-bench: all $(SUITE)-traffic $(if $(filter products,$(STUDY)),$(BUILD)/bin/race) $(if $(filter gpu,$(STUDY)),$(BUILD)/bin/gpu)
	@ARROW_BUILD='$(BUILD)' ARROW_DATA='$(DATA)' ARROW_SHAPE_FILES='$(SHAPE_FILES)' ARROW_RANKS='$(RANKS)' PYTHONDONTWRITEBYTECODE=1 \
	  $(PYTHON) tests/bench/run.py $(STUDY)
