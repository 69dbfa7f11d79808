# Other platforms, under emulation. Each builds the standard library too, so they are no part of `make test`.
CROSS_TESTS := test-aarch64 test-i686 test-windows
.PHONY: test-cross $(CROSS_TESTS)

test-cross: $(CROSS_TESTS)

test-aarch64 test-i686: test-%: | needs-rust-source needs-qemu needs-%
	tests/cross/linux.sh $(BUILD)/cross $* $(WARNINGS)

test-windows: | needs-rust-source needs-windows
	tests/cross/windows.sh $(BUILD)/cross $(WARNINGS)
