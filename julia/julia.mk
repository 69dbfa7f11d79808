# The Julia package. JULIA names a Julia other than the one on the PATH.
TESTS += test-julia
.PHONY: test-julia crosscheck bench-julia

# Prints the command for Julia. Debian has no package of it, so there it is unpacked under build/.
FIND_JULIA = command -v $(or $(JULIA),julia) || \
	{ [ -z "$(JULIA)" ] && grep -qsx ID=debian /etc/os-release && scripts/install-julia $(BUILD)/julia; }

# $(call run_julia,SCRIPT,WHAT,TEST): without a Julia, says that WHAT did not run, and passes if TEST does.
run_julia = if julia=$$($(FIND_JULIA)); then \
	  REGOPT_LIBRARY=$(RELEASE) "$$julia" --startup-file=no --project=julia $(1); \
	else echo "$(2) did NOT run: put julia on the PATH, or set JULIA." >&2; $(3); fi

test-julia: library
	@$(call run_julia,julia/test/runtests.jl,The Julia tests,[ "$(CI)" != true ])

crosscheck: library
	@$(call run_julia,julia/crosscheck.jl,The cross-check,false)

bench-julia: library
	@$(call run_julia,julia/benchmark/overhead.jl,The Julia benchmark,false)
