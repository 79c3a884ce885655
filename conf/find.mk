# Finds PETSc and the optional libraries. WITH_SLEPC=0 leaves SLEPc out; so do WITH_ZOLTAN, WITH_LIBARCHIVE, WITH_MATIO, WITH_AMD,
# WITH_OPENMP and WITH_CUDA.

PKG_CONFIG ?= pkg-config
JOBS       ?= $(shell getconf _NPROCESSORS_ONLN)
comma      := ,

in_tree    = $(firstword $(wildcard $(foreach d,$(1)/$(PETSC_ARCH) $(1),$(foreach n,$(2),$(d)/lib/pkgconfig/$(n).pc))))
registered = $(firstword $(foreach n,$(1),$(shell $(PKG_CONFIG) --exists $(n) 2>/dev/null && echo $(n))))
ask        = $(if $(1),$(shell PKG_CONFIG_PATH='$(dir $(PETSC_PC)):$(PKG_CONFIG_PATH)' $(PKG_CONFIG) $(2) $(1)))
includes   = $(filter -I%,$(call ask,$(1),--cflags))
with_rpath = $(1) $(patsubst -L%,-Wl$(comma)-rpath$(comma)%,$(filter -L%,$(1)))

PETSC_PC     := $(if $(PETSC_DIR),$(call in_tree,$(PETSC_DIR),PETSc petsc),$(call registered,PETSc petsc))
PETSC_CFLAGS := $(call includes,$(PETSC_PC))
PETSC_LIBS   := $(call with_rpath,$(call ask,$(PETSC_PC),--libs))
# The eigensolver calls the BLAS that PETSc was built with, which its .pc file does not always name
PETSC_VARIABLES := $(wildcard $(call ask,$(PETSC_PC),--variable=prefix)/lib/petsc/conf/petscvariables)
BLAS_LIBS       ?= $(if $(PETSC_VARIABLES),$(shell sed -n 's/^BLASLAPACK_LIB *= *//p' $(PETSC_VARIABLES)),-llapack -lblas)
# conda's compilers set CC and CFLAGS for every project, without MPI and with -O2. Its linker does not reach the system's Zoltan or CUDA.
IS_CONDAS    := $(wildcard $(call ask,$(PETSC_PC),--variable=prefix)/conda-meta)
CC_IS_CONDAS := $(and $(filter environment,$(origin CC)),$(findstring -conda-,$(CC)))
ifneq ($(CC_IS_CONDAS),)
  CFLAGS += -O3
endif
ifneq ($(CC_IS_CONDAS)$(filter default,$(origin CC)),)
  CC := $(or $(call ask,$(PETSC_PC),--variable=ccompiler),mpicc)
endif

# The system's SLEPc belongs to the system's PETSc only
ifneq ($(WITH_SLEPC),0)
  SLEPC_PC := $(if $(SLEPC_DIR),$(call in_tree,$(SLEPC_DIR),SLEPc slepc),$(if $(PETSC_DIR),,$(call registered,SLEPc slepc)))
endif
HAVE_SLEPC   := $(if $(SLEPC_PC),1,0)
SLEPC_CFLAGS := $(call includes,$(SLEPC_PC))
SLEPC_LIBS   := $(call with_rpath,$(call ask,$(SLEPC_PC),--libs))

ifneq ($(WITH_ZOLTAN),0)
  ZOLTAN_HEADER := $(firstword $(wildcard $(if $(ZOLTAN_DIR),$(ZOLTAN_DIR)/include/zoltan.h) $(if $(IS_CONDAS),,/usr/include/trilinos/zoltan.h)))
endif
HAVE_ZOLTAN   := $(if $(ZOLTAN_HEADER),1,0)
ZOLTAN_CFLAGS := $(addprefix -I,$(dir $(ZOLTAN_HEADER)))
ZOLTAN_LIBS   ?= $(if $(ZOLTAN_HEADER),$(if $(ZOLTAN_DIR),$(call with_rpath,-L$(ZOLTAN_DIR)/lib -lzoltan),-ltrilinos_zoltan))

LIBARCHIVE_PC := $(if $(filter 0,$(WITH_LIBARCHIVE)),,$(call registered,libarchive))
MATIO_PC      := $(if $(filter 0,$(WITH_MATIO)),,$(call registered,matio))
# conda-forge's matio.pc requires an hdf5.pc that is not there
MATIO_LIBS    := $(if $(MATIO_PC)$(filter 0,$(WITH_MATIO)),,$(shell echo 'int main(void) { return Mat_Close(0); }' | \
  $(CC) $(CPPFLAGS) -include matio.h -x c - $(LDFLAGS) -lmatio -o /dev/null 2>/dev/null && echo -lmatio))
HAVE_MATIO    := $(if $(MATIO_PC)$(MATIO_LIBS),matio)
# Threads cannot call AMD through PETSc. Where PETSc has one, that is the one to link.
SUITESPARSE   := $(if $(PETSC_VARIABLES),$(shell sed -En 's/^SUITESPARSE_(INCLUDE|LIB) *= *//p' $(PETSC_VARIABLES)))
PETSCS_AMD    := $(if $(filter 0,$(WITH_AMD)),,$(shell flags='$(filter -I% -L% -Wl% -lamd,$(SUITESPARSE))'; \
  echo 'int main(void) { return amd_valid(0, 0, 0, 0); }' | $(CC) $(CPPFLAGS) -include amd.h -x c - $(LDFLAGS) $$flags -o /dev/null 2>/dev/null && echo $$flags))
AMD_PC        := $(if $(filter 0,$(WITH_AMD))$(SUITESPARSE),,$(call registered,AMD))
EXTRAS_PC     := $(strip $(LIBARCHIVE_PC) $(MATIO_PC) $(AMD_PC))
EXTRAS_CFLAGS := $(call includes,$(EXTRAS_PC)) $(filter -I%,$(PETSCS_AMD))
# matio brings its own HDF5, which need not be PETSc's
EXTRAS_LIBS   := $(foreach f,$(call ask,$(EXTRAS_PC),--libs),$(if $(findstring hdf5,$(f)),,$(f))) $(MATIO_LIBS) $(filter-out -I%,$(PETSCS_AMD))

# On Skylake and its successors, a loop whose jump crosses a 32-byte boundary is decoded again at every turn
ALIGN_JUMPS := $(shell flag=-Wa,-mbranches-within-32B-boundaries; $(CC) $$flag -x c -c /dev/null -o /dev/null 2>/dev/null && echo $$flag)

ifneq ($(WITH_OPENMP),0)
  OPENMP := $(shell echo 'int omp_get_max_threads(void); int main(void) { return !omp_get_max_threads(); }' | $(CC) -fopenmp -x c - -o /dev/null 2>/dev/null && echo -fopenmp)
endif

ifneq ($(WITH_CUDA),0)
  NVCC ?= $(if $(IS_CONDAS),,$(or $(shell command -v nvcc),$(wildcard /usr/local/cuda/bin/nvcc)))
else
  NVCC :=
endif
CUDA_DIR ?= $(if $(NVCC),$(realpath $(dir $(realpath $(NVCC)))..))
