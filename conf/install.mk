# Installation and the source tarball.

.PHONY: install uninstall dist

TOP    := $(DESTDIR)$(PREFIX)
# Elsewhere than beside the library, the module needs a run path to that in LDFLAGS
PYTHON_DIR ?= $(PREFIX)/lib
MANUAL := $(wildcard share/doc/*) README.md LICENSE
DIST   := petscarrow-$(VERSION)

# The .pc file names the very PETSc that the library was built with, which need not be the one that pkg-config finds
install: all
	install -d '$(TOP)/bin' '$(TOP)/include' '$(TOP)/lib/pkgconfig' '$(DESTDIR)$(PYTHON_DIR)/petscarrow' '$(TOP)/share/doc/petscarrow' '$(TOP)/share/petscarrow/examples'
	install -m 755 $(PROGRAM) '$(TOP)/bin'
	install -m 644 include/petscarrow.h $(if $(SLEPC_PC),include/petscarroweps.h include/petscarrowsvd.h) '$(TOP)/include'
	install -m 755 $(LIBRARY).$(VERSION) $(if $(NVCC),$(BUILD)/lib/$(PLUGIN)) '$(TOP)/lib'
	ln -sf libpetscarrow.so.$(VERSION) '$(TOP)/lib/$(SONAME)'
	ln -sf libpetscarrow.so.$(VERSION) '$(TOP)/lib/libpetscarrow.so'
	sed -e 's|@PREFIX@|$(PREFIX)|; s|@VERSION@|$(VERSION)|; s|@PETSC_CFLAGS@|$(PETSC_CFLAGS)|; s|@PETSC_LIBS@|$(PETSC_LIBS)|' \
	  conf/petscarrow.pc.in > '$(TOP)/lib/pkgconfig/petscarrow.pc'
	install -m 644 $(MODULE_FILES) '$(DESTDIR)$(PYTHON_DIR)/petscarrow'
	install -m 644 $(MANUAL) '$(TOP)/share/doc/petscarrow'
	install -m 644 $(wildcard share/*.mtx) '$(TOP)/share/petscarrow'
	install -m 644 $(wildcard examples/*.c examples/*.py) '$(TOP)/share/petscarrow/examples'

uninstall:
	rm -f '$(TOP)/bin/petscarrow' $(foreach f,petscarrow petscarroweps petscarrowsvd,'$(TOP)/include/$(f).h') '$(TOP)/lib/pkgconfig/petscarrow.pc'
	rm -f $(foreach f,libpetscarrow.so libpetscarrow.so.$(VERSION) $(SONAME) $(PLUGIN),'$(TOP)/lib/$(f)')
	rm -rf '$(DESTDIR)$(PYTHON_DIR)/petscarrow' '$(TOP)/share/doc/petscarrow' '$(TOP)/share/petscarrow'

dist:
	@mkdir -p $(BUILD)
	tar --exclude=__pycache__ --sort=name --owner=0 --group=0 --transform 's|^|$(DIST)/|' -czf $(BUILD)/$(DIST).tar.gz \
	  $(wildcard .ci .clang-format .clang-tidy .gitignore) LICENSE README.md makefile pyproject.toml conf examples include share src tests
