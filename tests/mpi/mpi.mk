# The distributed tests, under a real mpirun. TEST_RANKS lists the numbers of ranks to run on.
MPICXX ?= mpicxx
TEST_RANKS ?= 1 2 3 4
MPI_TESTS := $(BUILD)/mpi
MPI_PROBLEM_TESTS := $(addprefix $(MPI_TESTS)/,agreement callbacks limits lockstep refusals reductions units)
MPI_PROGRAMS := $(addprefix $(MPI_TESTS)/,header header_cxx header_fast data_parallel) $(MPI_PROBLEM_TESTS)
MPI_HEADERS := $(wildcard include/*.h tests/mpi/*.h)
MPI_FLAGS = -std=c99 $(WARNINGS) $(CFLAGS) -Iinclude -Ic_examples
TESTS += test-mpi test-mpi-mixed test-mpich
NEEDS.test-mpi := mpi cxx
NEEDS.test-mpi-mixed := mpi qemu x86-fma
NEEDS.test-mpich := mpich

.PHONY: test-mpi-programs test-mpi-examples

test-mpi: test-mpi-programs test-mpi-examples

test-mpi-programs: $(MPI_PROGRAMS)
	@failed=0; for program in $^; do for ranks in $(TEST_RANKS); do \
	  timeout -k 5 300 scripts/mpirun-local $$ranks $$program || \
	    { failed=1; echo "$$program failed, or hung, on $$ranks ranks"; }; \
	done; done; exit $$failed

test-mpi-examples: $(EXAMPLES)/deblur_mpi $(MPI_TESTS)/manual_1 $(MPI_TESTS)/manual_2
	@tests/mpi/examples.sh $^ $(TEST_RANKS)

# The second rank runs on an emulated processor that has neither AVX nor FMA.
test-mpi-mixed: $(MPI_TESTS)/lockstep
	REGOPT_MIXED_RANKS=1 timeout -k 5 600 scripts/mpirun-local 1 $< : -n 1 qemu-x86_64 -cpu Nehalem $<

# With this algorithm, MPICH's MPI_Allreduce adds in another order on each of three ranks. They talk
# over shared memory alone.
test-mpich: $(addprefix $(MPI_TESTS)/mpich_,header data_parallel)
	for program in $^; do \
	  MPIR_CVAR_DEVICE_COLLECTIVES=none MPIR_CVAR_ALLREDUCE_INTRA_ALGORITHM=nb \
	  MPIR_CVAR_IALLREDUCE_INTRA_ALGORITHM=tsp_recexch_single_buffer \
	  MPIR_CVAR_IALLREDUCE_RECEXCH_KVAL=3 UCX_TLS=self,sm REGOPT_UNEQUAL_SUMS=1 \
	  timeout -k 5 600 mpirun.mpich -launcher fork -localhost 127.0.0.1 -hosts 127.0.0.1 \
	    -n 3 $$program || exit; \
	done

$(MPI_PROBLEM_TESTS): tests/mpi/problem.c
$(MPI_TESTS)/lockstep: c_examples/dataset.c
$(addprefix $(MPI_TESTS)/,header lockstep data_parallel): tests/mpi/unequal_allreduce.c

$(MPI_TESTS)/%: tests/mpi/%.c tests/mpi/harness.c $(MPI_HEADERS) | needs-mpi library
	@mkdir -p $(@D)
	$(MPICC) $(MPI_FLAGS) $(filter %.c,$^) $(LINK_REGOPT) -o $@

$(MPI_TESTS)/mpich_%: tests/mpi/%.c tests/mpi/harness.c $(MPI_HEADERS) | needs-mpich library
	@mkdir -p $(@D)
	mpicc.mpich $(MPI_FLAGS) $(filter %.c,$^) $(LINK_REGOPT) -o $@

$(MPI_TESTS)/header_fast: tests/mpi/header.c tests/mpi/harness.c $(MPI_HEADERS) | needs-mpi library
	@mkdir -p $(@D)
	$(MPICC) $(MPI_FLAGS) -Ofast $(filter %.c,$^) $(LINK_REGOPT) -o $@

# Open MPI's own C++ bindings do not compile without warnings.
$(MPI_TESTS)/header_cxx: tests/mpi/header.c tests/mpi/harness.c $(MPI_HEADERS) | needs-mpi library
	@mkdir -p $(@D)
	$(MPICXX) -std=c++11 -DOMPI_SKIP_MPICXX $(WARNINGS) $(CXXFLAGS) -Iinclude -x c++ $(filter %.c,$^) \
	  $(LINK_REGOPT) -o $@

# The first or second program of the manual.
$(MPI_TESTS)/manual_%: docs/mpi.md $(MPI_HEADERS) | needs-mpi library
	@mkdir -p $(@D)
	awk '/^```/ { inside = $$0 == "```c" && ++block == $*; next } inside' $< > $@.c
	$(MPICC) $(MPI_FLAGS) $@.c $(LINK_REGOPT) -o $@
