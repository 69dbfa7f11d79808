# The distributed example. SIDE is that of its image.
MPICC ?= mpicc
RANKS ?= 4
SIDE ?= 1024

.PHONY: mpi-installed run-mpi measure-mpi

mpi-installed: needs-mpi

run-mpi: $(EXAMPLES)/deblur_mpi
	@scripts/mpirun-local $(RANKS) $< $(SIDE)

measure-mpi: $(EXAMPLES)/deblur_mpi
	@scripts/measure-mpi $< $(SIDE)

$(EXAMPLES)/deblur_mpi: c_examples/deblur_mpi.c $(EXAMPLE_HEADERS) | needs-mpi library
	@mkdir -p $(@D)
	$(MPICC) $(EXAMPLE_FLAGS) -O3 $< $(LINK_REGOPT) -o $@
