# The Julia package. JULIA names a Julia other than the one on the PATH, or than the one that
# `make install-tools` unpacks.
TESTS += test-julia
NEEDS.test-julia := julia
.PHONY: crosscheck bench-julia

RUN_JULIA = REGOPT_LIBRARY="$$(cd $(RELEASE) && pwd -P)" \
  "$${JULIA:-$$(command -v julia || echo $(BUILD)/julia/julia)}" --startup-file=no --project=julia

test-julia: | needs-julia library
	$(RUN_JULIA) julia/test/runtests.jl

crosscheck: | needs-julia library
	@$(RUN_JULIA) julia/crosscheck.jl

bench-julia: | needs-julia library
	@$(RUN_JULIA) julia/benchmark/overhead.jl
