# Programs outside the checkout that use the installed library, and the crate.
TESTS += test-install test-install-paths test-install-macos test-crate
NEEDS.test-install := linux pkg-config cmake cxx static-libc
NEEDS.test-install-paths := linux pkg-config cmake
NEEDS.test-crate := linux git clone

test-install: package
	CC="$(CC)" tests/install/installed.sh $(VERSION)

test-install-paths: package
	tests/install/described.sh $(VERSION)

test-install-macos:
	tests/install/macos.sh $(VERSION)

test-crate: library
	CARGO="$(CARGO)" tests/install/crate.sh $(VERSION) $(RELEASE) $(BUILD)/consumers
