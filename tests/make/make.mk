# Tests of the build itself.
TESTS += test-runner test-checkout
NEEDS.test-checkout := linux

test-runner:
	tests/make/runner.sh

test-checkout: library
	tests/make/checkout.sh $(RELEASE)
