# The entry points. Each included file adds its own goals, and appends to TESTS, LINTS and GENERATED.
CARGO ?= cargo
BUILD := $(CURDIR)/build
RELEASE := $(or $(CARGO_TARGET_DIR),$(CURDIR)/target)/release
WARNINGS := -Wall -Wextra -Wpedantic -Werror
CFLAGS ?= -O2
CXXFLAGS ?= -O2
LINK_REGOPT := -L$(RELEASE) -Wl,-rpath,$(RELEASE) -lregopt -lm
TESTS := test-rust
LINTS := lint-rust lint-python
GENERATED := generated-rust

.DEFAULT_GOAL := library
.NOTPARALLEL:
.PHONY: library test test-certificates lint generated bench clean $(TESTS) $(LINTS) $(GENERATED)

library:
	$(CARGO) build --release

include $(wildcard c_examples/*.mk julia/*.mk packaging/*.mk tests/*/*.mk)

test: $(TESTS)
lint: $(LINTS)
generated: $(GENERATED)

test-rust:
	$(CARGO) test

test-certificates:
	REGOPT_PROBLEMS=12600 $(CARGO) test --test suite every_claim -- --nocapture

lint-rust:
	$(CARGO) fmt --check
	$(CARGO) clippy --all-targets -- -D warnings
	RUSTDOCFLAGS='-D warnings' $(CARGO) doc --no-deps

lint-python:
	$(MAKE) -C benches lint

generated-rust:
	REGOPT_REGENERATE=1 $(CARGO) test --test suite generated

bench: library
	$(MAKE) -C benches REGOPT_LIB=$(RELEASE)

clean:
	$(CARGO) clean
	rm -rf $(BUILD)
