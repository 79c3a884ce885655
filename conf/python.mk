# The Python module, which lies beside the library so that one folder serves for PYTHONPATH. In a wheel, the library lies inside it.

MODULE       := $(BUILD)/lib/petscarrow
MODULE_FILES := $(patsubst src/binding/python/petscarrow/%,$(MODULE)/%,$(wildcard src/binding/python/petscarrow/*.*)) \
  $(MODULE)/petsc-prefix $(MODULE)/libglue.so
GLUE_SOURCES := $(addprefix src/binding/python/glue/,process.c matrices.c products.c $(if $(SLEPC_PC),eigenpairs.c triplets.c))

all: $(MODULE_FILES)

$(MODULE)/%: src/binding/python/petscarrow/%
	@mkdir -p $(@D)
	@cp $< $@

$(MODULE)/libglue.so: $(call objects,$(GLUE_SOURCES)) $(LIBRARY)
	@mkdir -p $(@D)
	@echo LINK $@
	@$(LINK) -shared $(filter %.o,$^) -Wl,-rpath,'$$ORIGIN/lib:$$ORIGIN/..' -L$(BUILD)/lib -lpetscarrow $(SLEPC_LIBS) $(PETSC_LIBS) $(OPENMP) -lm -o $@

$(MODULE)/petsc-prefix: $(BUILD)/flags
	@mkdir -p $(@D)
	@echo '$(call ask,$(PETSC_PC),--variable=prefix)' > $@
