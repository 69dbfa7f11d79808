# The entry points. Each included file adds its own goals, and appends to TESTS, LINTS and GENERATED.
#
# Rules for those files:
# - Paths are relative to the checkout, because make splits its absolute path at a space. Where a
#   program needs an absolute one, let the shell supply it: "$$PWD/$(RELEASE)".
# - A program that links with $(LINK_REGOPT) goes in $(BUILD)/FOLDER/, no deeper, and has
#   `| library` as a prerequisite.
# - No test installs or skips anything itself. It names its optional tools, from scripts/tools:
#       TESTS += test-valgrind
#       NEEDS.test-valgrind := valgrind
#   Without them `make test` skips it, and `make test-valgrind` fails and says what to install.
#   WANTS is for a tool without which only a part of the test is left out.
#   Any other rule takes `| needs-valgrind` as a prerequisite.
CARGO ?= cargo
BUILD := build
# A link to Cargo's output, which CARGO_TARGET_DIR can put anywhere.
RELEASE := $(BUILD)/release
TARGET_DIR := "$${CARGO_TARGET_DIR:-target}"
# In a directory of its own, where the checked library cannot overwrite the release.
CHECKED := --release --config tests/checked.toml --target-dir $(BUILD)/checked
WARNINGS := -Wall -Wextra -Wpedantic -Werror
CFLAGS ?= -O2
CXXFLAGS ?= -O2
SYSTEM := $(shell uname -s)
ORIGIN := $(if $(filter Darwin,$(SYSTEM)),@loader_path,$$ORIGIN)
LINK_REGOPT := -L$(RELEASE) -Wl,-rpath,'$(ORIGIN)/../release' -lregopt -lm
TOOL_GOALS := $(addprefix needs-,$(shell scripts/tools list))
TESTS := test-rust
WANTS.test-rust := mnist
LINTS := lint-rust
GENERATED := generated-rust
# For scripts. A recipe that named $(MAKE) itself would run even under `make -n`.
export MAKE

ifneq ($(words $(BUILD)),1)
$(error BUILD must be one path without spaces)
endif

.DEFAULT_GOAL := library
.NOTPARALLEL:
.DELETE_ON_ERROR:
.PHONY: library share-dependencies test test-certificates lint generated bench bench-testsets clean install-tools $(TOOL_GOALS)

library:
	$(CARGO) build --release --target-dir $(TARGET_DIR)
	@mkdir -p $(BUILD)
	@output=$$(CDPATH= cd -- $(TARGET_DIR)/release && pwd) && ln -sfn "$$output" $(RELEASE)

include $(wildcard c_examples/*.mk julia/*.mk packaging/*.mk scripts/*.mk tests/*/*.mk)

.PHONY: $(TESTS) $(LINTS) $(GENERATED)
$(foreach goal,$(TESTS),$(eval $(goal): | $(addprefix needs-,$(NEEDS.$(goal)))))

# NO_SKIP=1 makes a skipped test a failure.
test: library
	@scripts/run-tests $(foreach goal,$(TESTS),'$(goal):$(NEEDS.$(goal)):$(WANTS.$(goal))')

lint: $(LINTS)
generated: $(GENERATED)

$(TOOL_GOALS): needs-%:
	@scripts/tools require $*

# TOOLS="valgrind mpi" installs only those.
install-tools:
	scripts/tools install $(TOOLS)

share-dependencies: library
	@scripts/share-dependencies $(RELEASE) $(BUILD)/checked

test-rust test-certificates lint-rust generated-rust: share-dependencies

test-rust:
	$(CARGO) test $(CHECKED)

test-certificates:
	REGOPT_PROBLEMS=12600 $(CARGO) test $(CHECKED) --test suite every_claim -- --nocapture

lint-rust:
	$(CARGO) fmt --check
	$(CARGO) clippy $(CHECKED) --all-targets -- -D warnings
	RUSTDOCFLAGS='-D warnings' $(CARGO) doc $(CHECKED) --no-deps

generated-rust:
	REGOPT_REGENERATE=1 $(CARGO) test $(CHECKED) --test suite generated

BENCHES := -C benches REGOPT_LIB=$(if $(filter /%,$(RELEASE)),,../)$(RELEASE)

bench: library
	$(MAKE) $(BENCHES)

bench-testsets: library
	$(MAKE) $(BENCHES) testsets

# Other projects may share a CARGO_TARGET_DIR, so there only this crate's files go.
clean:
ifdef CARGO_TARGET_DIR
	$(CARGO) clean --package regopt
	$(CARGO) clean --package regopt --release
endif
	rm -rf target "$(BUILD)"
