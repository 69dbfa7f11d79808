# `make install` and `make uninstall`, for ELF systems.
PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
OBJCOPY ?= objcopy

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
# The interface only grows, so this does not follow the version.
SONAME := libregopt.so.0
SHARED := libregopt.so.$(VERSION)
SYSTEM_LIBS := -lm -lpthread -ldl
PACKAGE := $(BUILD)/package
PUBLIC_HEADERS := $(notdir $(wildcard include/*))
CMAKE_FILES := cmake/regopt/regopt-config.cmake cmake/regopt/regopt-config-version.cmake
DESCRIPTIONS := pkgconfig/regopt.pc $(CMAKE_FILES)

.PHONY: package install uninstall

package: $(PACKAGE)/$(SHARED) $(PACKAGE)/libregopt.a

$(RELEASE)/libregopt.a: library ;

# Both libraries come from one object in which only regopt_* is global, so that the static one cannot
# clash with another Rust library. Cargo's own libregopt.so has no soname, and so needs no link beside it.
$(PACKAGE)/regopt.o: $(RELEASE)/libregopt.a packaging/install.mk
	@mkdir -p $(@D)
	nm -D --defined-only $(RELEASE)/libregopt.so | awk '$$3 ~ /^regopt_/ { print $$3 }' > $@.symbols
	$(LD) -r --gc-sections --force-group-allocation $$(sed 's/^/-u/' $@.symbols) $< -o $@.whole
	$(OBJCOPY) --strip-unneeded -R .llvmbc -R .llvmcmd --keep-global-symbols=$@.symbols $@.whole $@

$(PACKAGE)/libregopt.a: $(PACKAGE)/regopt.o
	$(AR) rcs $@ $<

$(PACKAGE)/$(SHARED): $(PACKAGE)/regopt.o
	$(CC) -shared -Wl,-soname,$(SONAME),--gc-sections,--as-needed,-z,defs,-z,relro,-z,now $(LDFLAGS) \
	  $< $(SYSTEM_LIBS) -o $@

install: package
	install -d "$(DESTDIR)$(INCLUDEDIR)" "$(DESTDIR)$(LIBDIR)/pkgconfig" "$(DESTDIR)$(LIBDIR)/cmake/regopt"
	install -m 644 $(PUBLIC_HEADERS:%=include/%) "$(DESTDIR)$(INCLUDEDIR)"
	install -m 644 $(PACKAGE)/libregopt.a "$(DESTDIR)$(LIBDIR)"
	install -m 755 $(PACKAGE)/$(SHARED) "$(DESTDIR)$(LIBDIR)"
	ln -sf $(SHARED) "$(DESTDIR)$(LIBDIR)/$(SONAME)"
	ln -sf $(SONAME) "$(DESTDIR)$(LIBDIR)/libregopt.so"
	for file in $(DESCRIPTIONS); do \
	  sed -e 's|@VERSION@|$(VERSION)|; s|@SONAME@|$(SONAME)|; s|@SYSTEM_LIBS@|$(SYSTEM_LIBS)|' \
	    -e "s|@PREFIX@|$$(realpath -ms "$(PREFIX)")|" \
	    -e "s|@PREFIX_TO_LIB@|$$(realpath -ms --relative-to="$(PREFIX)" "$(LIBDIR)")|" \
	    -e "s|@LIB_TO_INCLUDE@|$$(realpath -ms --relative-to="$(LIBDIR)" "$(INCLUDEDIR)")|" \
	    -e "s|@PREFIX_TO_INCLUDE@|$$(realpath -ms --relative-to="$(PREFIX)" "$(INCLUDEDIR)")|" \
	    "packaging/$${file##*/}.in" > "$(DESTDIR)$(LIBDIR)/$$file" && \
	  chmod 644 "$(DESTDIR)$(LIBDIR)/$$file" || exit 1; \
	done

uninstall:
	rm -f $(PUBLIC_HEADERS:%="$(DESTDIR)$(INCLUDEDIR)/%")
	rm -f $(patsubst %,"$(DESTDIR)$(LIBDIR)/%",libregopt.a libregopt.so $(SONAME) $(SHARED) $(DESCRIPTIONS))
	[ ! -d "$(DESTDIR)$(LIBDIR)/cmake/regopt" ] || rmdir "$(DESTDIR)$(LIBDIR)/cmake/regopt"
