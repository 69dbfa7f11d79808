# The distributed tests, under a real mpirun. TEST_RANKS lists the numbers of ranks to run on.
MPICXX ?= mpicxx
TEST_RANKS ?= 1 2 3 4
MPI_TESTS := $(BUILD)/mpi
MPI_PROBLEM_TESTS := $(addprefix $(MPI_TESTS)/,agreement callbacks limits refusals reductions)
MPI_PROGRAMS := $(addprefix $(MPI_TESTS)/,header header_cxx data_parallel) $(MPI_PROBLEM_TESTS)
MPI_HEADERS := $(wildcard include/*.h tests/mpi/*.h)
TESTS += test-mpi
NEEDS.test-mpi := mpi cxx

.PHONY: test-mpi-programs test-mpi-examples

test-mpi: test-mpi-programs test-mpi-examples

test-mpi-programs: $(MPI_PROGRAMS)
	@failed=0; for program in $^; do for ranks in $(TEST_RANKS); do \
	  timeout -k 5 300 scripts/mpirun-local $$ranks $$program || \
	    { failed=1; echo "$$program failed, or hung, on $$ranks ranks"; }; \
	done; done; exit $$failed

test-mpi-examples: $(EXAMPLES)/deblur_mpi $(MPI_TESTS)/manual
	@tests/mpi/examples.sh $^ $(TEST_RANKS)

$(MPI_PROBLEM_TESTS): tests/mpi/problem.c

$(MPI_TESTS)/%: tests/mpi/%.c tests/mpi/harness.c $(MPI_HEADERS) | needs-mpi library
	@mkdir -p $(@D)
	$(MPICC) -std=c99 $(WARNINGS) $(CFLAGS) -Iinclude $(filter %.c,$^) $(LINK_REGOPT) -o $@

# Open MPI's own C++ bindings do not compile without warnings.
$(MPI_TESTS)/header_cxx: tests/mpi/header.c tests/mpi/harness.c $(MPI_HEADERS) | needs-mpi library
	@mkdir -p $(@D)
	$(MPICXX) -std=c++11 -DOMPI_SKIP_MPICXX $(WARNINGS) $(CXXFLAGS) -Iinclude -x c++ $(filter %.c,$^) \
	  $(LINK_REGOPT) -o $@

$(MPI_TESTS)/manual: docs/mpi.md $(MPI_HEADERS) | needs-mpi library
	@mkdir -p $(@D)
	awk '/^```/ { inside = $$0 == "```c"; next } inside' $< > $@.c
	$(MPICC) -std=c99 $(WARNINGS) $(CFLAGS) -Iinclude $@.c $(LINK_REGOPT) -o $@
