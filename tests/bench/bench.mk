# The benchmarks. STUDY picks some of those in run.py; DATA and SHAPE_FILES name folders of matrices, see common.py.

.PHONY: bench run-bench gpu-report
STUDY ?= overview

# Intel's MKL is a peer of the benchmark only. Without it, as on other processors, its columns stay empty.
MKL_DIR ?= $(abspath $(BUILD))/mkl
MKL     := $(foreach l,intel_lp64 gnu_thread core,$(firstword $(wildcard $(MKL_DIR)/lib/libmkl_$(l).so*)))
PEER_FLAGS = -march=native -fopenmp -DNDEBUG -DHAVE_MKL=$(if $(strip $(MKL)),1,0) -isystem $(MKL_DIR)/include \
  $(patsubst -I%,-isystem %,$(call ask,eigen3,--cflags))

$(call objects,tests/bench/peers.cpp): EXTRA_FLAGS = $(PEER_FLAGS)
$(call objects,tests/bench/peers.cpp): $(MKL)
$(call objects,tests/bench/gpu.c): EXTRA_FLAGS := $(CUDA_INCLUDES)

$(BUILD)/bin/race: $(call objects,tests/bench/race.c tests/bench/peers.cpp) $(TOOL_OBJECTS) $(LIBRARY)
	@echo LINK $@
	@$(LINK) -fopenmp -rdynamic $(filter %.o,$^) -Wl,--no-as-needed $(MKL) -Wl,-rpath,$(MKL_DIR)/lib $(USE_LIBRARY) -lstdc++ -o $@

# A run path, unlike an rpath, lets LD_LIBRARY_PATH put another build's library in its place
$(BUILD)/bin/steps: $(call objects,tests/bench/steps.c) $(TOOL_OBJECTS) $(LIBRARY)
	@echo LINK $@
	@$(LINK) $(filter %.o,$^) -Wl,--enable-new-dtags $(USE_LIBRARY) -pthread -o $@

$(BUILD)/bin/gpu: $(call objects,tests/bench/gpu.c) $(TOOL_OBJECTS) $(LIBRARY)
	@echo LINK $@
	@$(LINK) $(filter %.o,$^) $(USE_LIBRARY) $(CUDA_LIBS) -pthread -o $@

$(BUILD)/lib/libowntime.so: $(call objects,tests/bench/owntime.c)
	@echo LINK $@
	@$(LINK) -shared $^ $(PETSC_LIBS) -o $@

$(BUILD)/bin/empty: $(call objects,tests/bench/empty.c)
	@echo LINK $@
	@$(LINK) $^ $(PETSC_LIBS) -o $@

PRIMME_DIR ?= $(abspath $(BUILD))/primme
# Debian's scikit-learn is several times slower than PyPI's
SKLEARN_DIR ?= $(abspath $(BUILD))/sklearn

# R with a threaded OpenBLAS. Without micromamba, its row stays empty.
IRLBA_DIR ?= $(abspath $(BUILD))/irlba

# conda-forge's newest SLEPc, with its own PETSc and MPI
NEWEST_SLEPC ?= $(abspath $(BUILD))/conda

$(BUILD)/bin/slepc-peer: tests/bench/slepcpeer.c
	@test -d $(NEWEST_SLEPC) || micromamba create -q -y -p $(NEWEST_SLEPC) -c conda-forge 'slepc=*=real*' openmpi
	OMPI_CC=cc $(NEWEST_SLEPC)/bin/mpicc -O2 $< -I$(NEWEST_SLEPC)/include -L$(NEWEST_SLEPC)/lib -Wl,-rpath,$(NEWEST_SLEPC)/lib -lslepc -lpetsc -o $@

bench: $(filter wheel,$(STUDY))
	@conf/packages.sh build test bench
ifneq ($(filter one_core singular,$(STUDY)),)
	@test -d $(PRIMME_DIR) || { $(PYTHON) -m venv --system-site-packages $(PRIMME_DIR) && $(PRIMME_DIR)/bin/pip -q install primme 'numpy<2'; }
endif
ifneq ($(filter singular,$(STUDY)),)
	@test -d $(IRLBA_DIR) || micromamba create -q -y -p $(IRLBA_DIR) -c conda-forge r-irlba || true
endif
ifneq ($(filter structured singular% wheel small modes,$(STUDY)),)
	@test -d $(SKLEARN_DIR) || { $(PYTHON) -m venv $(SKLEARN_DIR) && $(SKLEARN_DIR)/bin/pip -q install scikit-learn; }
endif
ifneq ($(filter modes,$(STUDY)),)
	@$(SKLEARN_DIR)/bin/pip -q install scikit-fem
endif
ifneq ($(filter training,$(STUDY)),)
	@test -d $(BUILD)/torch || micromamba create -q -y -p $(BUILD)/torch -c conda-forge python=3.12 'pytorch-cpu=*=*mkl*' pytorch_geometric scipy pytest
endif
ifneq ($(filter products threads serial,$(STUDY)),)
	@test -d $(MKL_DIR) || { echo "Installing PyPI's mkl-devel in $(MKL_DIR)"; $(PYTHON) -m venv $(MKL_DIR) && $(MKL_DIR)/bin/pip -q install mkl-devel || true; }
endif
	@$(MAKE) --no-print-directory -j$(JOBS) run-bench

run-bench: all $(SUITE)-traffic $(if $(filter phases,$(STUDY)),$(BUILD)/lib/libowntime.so $(BUILD)/bin/empty) $(if $(filter eigen_newest,$(STUDY)),$(BUILD)/bin/slepc-peer) $(if $(filter products threads serial,$(STUDY)),$(BUILD)/bin/race) $(addprefix $(BUILD)/bin/,$(filter gpu modes steps spectra svd,$(patsubst singular,svd,$(patsubst spectra_%,spectra,$(STUDY:one_thread=steps)))))
	@ARROW_BUILD='$(BUILD)' ARROW_DATA='$(DATA)' ARROW_SHAPE_FILES='$(SHAPE_FILES)' ARROW_RANKS='$(RANKS)' PYTHONDONTWRITEBYTECODE=1 \
	  ARROW_BASELINE='$(BASELINE)' ARROW_NEWEST_SLEPC='$(NEWEST_SLEPC)' ARROW_PEER_PYTHON='$(wildcard $(PRIMME_DIR)/bin/python)' \
	  ARROW_TORCH_PYTHON='$(BUILD)/torch/bin/python' ARROW_WHEELS='$(WHEELS)' ARROW_SEED='$(SEED)' ARROW_RSCRIPT='$(wildcard $(IRLBA_DIR)/bin/Rscript)' ARROW_SKLEARN_PYTHON='$(wildcard $(SKLEARN_DIR)/bin/python)' $(PYTHON) tests/bench/run.py $(STUDY)

# For a GPU's owner: the machine, the tests on that GPU and, with a CUDA-enabled PETSc, the timings
REPORT_MAKE := $(MAKE) --no-print-directory
gpu-report:
	@mkdir -p $(BUILD)
	@nvidia-smi --query-gpu=name,compute_cap,driver_version,memory.total --format=csv > $(BUILD)/gpu-report.txt
	@{ $(NVCC) --version | tail -n 2; echo PETSc $(call ask,$(PETSC_PC),--modversion); \
	  $(REPORT_MAKE) test TESTS='tests/test_cuda.py -k gpu --tb=line' 2>&1 | tail -n 20; \
	  $(REPORT_MAKE) bench STUDY=gpu 2>&1 | grep -Ev '^(CC|CXX|NVCC|LINK) '; } | tee -a $(BUILD)/gpu-report.txt
	@echo wrote $(BUILD)/gpu-report.txt
