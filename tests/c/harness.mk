# The C harness under valgrind and the sanitizers. `cargo test` runs it plainly.
HARNESS_SOURCES := $(wildcard tests/c/*.c)
HARNESS_FLAGS := -std=c11 -D_POSIX_C_SOURCE=200809L -g -O1 -pthread $(WARNINGS) -Iinclude
TESTS += test-valgrind test-sanitizers
NEEDS.test-valgrind := linux valgrind
NEEDS.test-sanitizers := linux sanitizers

$(BUILD)/harness/sanitized: SANITIZE := -fsanitize=address,undefined -fno-sanitize-recover=all
$(BUILD)/harness/plain $(BUILD)/harness/sanitized: $(HARNESS_SOURCES) $(wildcard tests/c/*.h) include/regopt.h | library
	@mkdir -p $(@D)
	$(CC) $(HARNESS_FLAGS) $(SANITIZE) $(HARNESS_SOURCES) $(LINK_REGOPT) -o $@

test-valgrind: $(BUILD)/harness/plain
	valgrind --quiet --error-exitcode=1 --leak-check=full --suppressions=tests/c/valgrind.supp $<

test-sanitizers: needs-sanitizers $(BUILD)/harness/sanitized
	$(BUILD)/harness/sanitized
