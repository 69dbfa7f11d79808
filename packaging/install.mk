# `make install` and `make uninstall`, on Linux and macOS. Each directory can also be set by the
# lower-case name that the GNU conventions give it.
PREFIX ?= /usr/local
prefix = $(PREFIX)
exec_prefix = $(prefix)
LIBDIR ?= $(exec_prefix)/lib
libdir = $(LIBDIR)
INCLUDEDIR ?= $(prefix)/include
includedir = $(INCLUDEDIR)
OBJCOPY ?= objcopy

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
SYSTEM_LIBS := -lm -lpthread -ldl
PACKAGE := $(BUILD)/package

# The interface only grows, so the soname does not follow the version.
ifeq ($(SYSTEM),Darwin)
LINK_NAME := libregopt.dylib
SONAME := libregopt.0.dylib
SHARED := libregopt.$(VERSION).dylib
else
LINK_NAME := libregopt.so
SONAME := libregopt.so.0
SHARED := libregopt.so.$(VERSION)
endif

.PHONY: package install uninstall

package: $(PACKAGE)/$(SHARED) $(PACKAGE)/libregopt.a

$(RELEASE)/libregopt.a: library ;

ifeq ($(SYSTEM),Darwin)
# macOS has no objcopy, so these are Cargo's own libraries.
$(PACKAGE)/$(SHARED): $(RELEASE)/libregopt.a
	@mkdir -p $(@D)
	cp $(RELEASE)/$(LINK_NAME) $@

$(PACKAGE)/libregopt.a: $(RELEASE)/libregopt.a
	@mkdir -p $(@D)
	cp $< $@
else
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
endif

# The directories reach the script through the environment, where no character needs quoting.
install uninstall: export REGOPT_PREFIX = $(prefix)
install uninstall: export REGOPT_LIBDIR = $(libdir)
install uninstall: export REGOPT_INCLUDEDIR = $(includedir)
install uninstall: export REGOPT_DESTDIR = $(DESTDIR)

install: package
install uninstall:
	CC="$(CC)" VERSION=$(VERSION) SYSTEM_LIBS="$(SYSTEM_LIBS)" PACKAGE=$(PACKAGE) \
	  SHARED=$(SHARED) SONAME=$(SONAME) LINK_NAME=$(LINK_NAME) packaging/install.sh $@
