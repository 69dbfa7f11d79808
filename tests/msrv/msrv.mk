# The oldest Rust that Cargo.toml claims. It is no part of `make test`, since it builds everything anew.
.PHONY: test-msrv

test-msrv: | needs-old-rust
	CARGO="$(CARGO)" tests/msrv/check.sh $(BUILD)/old-rust
