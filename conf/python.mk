# The Python module, which lies beside the library so that one folder serves for PYTHONPATH.

MODULE       := $(BUILD)/lib/petscarrow
MODULE_FILES := $(patsubst src/binding/python/petscarrow/%,$(MODULE)/%,$(wildcard src/binding/python/petscarrow/*.*)) $(MODULE)/petsc-prefix

all: $(MODULE_FILES)

$(MODULE)/%: src/binding/python/petscarrow/%
	@mkdir -p $(@D)
	@cp $< $@

$(MODULE)/petsc-prefix: $(BUILD)/flags
	@mkdir -p $(@D)
	@echo '$(call ask,$(PETSC_PC),--variable=prefix)' > $@
