# Programs outside the checkout that use the installed library, and the crate.
TESTS += test-install test-crate
.PHONY: test-install test-crate

test-install: package
	MAKE="$(MAKE)" CC="$(CC)" tests/install/installed.sh $(VERSION)

test-crate:
	CARGO="$(CARGO)" tests/install/crate.sh $(VERSION) $(BUILD)/consumers
