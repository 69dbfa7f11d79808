# Builds and runs the benchmark. README.md lists the goals.
# Paths are relative, because make splits an absolute one at a space.
ROOT := ..
OUT := $(ROOT)/build/bench
VENV := $(ROOT)/build/venv
REGOPT_INCLUDE ?= $(ROOT)/include
REGOPT_LIB ?= $(ROOT)/target/release
OPENBLAS ?= /usr/lib/$(shell $(CC) -print-multiarch)/openblas-serial
PEER_INCLUDE ?= $(addprefix -isystem /usr/include/,cminpack-1 eigen3 suitesparse)

FLAGS := -O3 -march=native -ffp-contract=off -fPIC -Wall -Wextra -Werror \
         -Idrivers -I$(ROOT)/problems -I$(REGOPT_INCLUDE) $(PEER_INCLUDE)
# An old-style rpath also covers a peer's own dependencies, whatever the system's BLAS is.
SERIAL_BLAS := -Wl,--disable-new-dtags,-rpath,$(OPENBLAS)
LAPACK := -L$(OPENBLAS) -lopenblas $(SERIAL_BLAS)
HEADERS := $(wildcard drivers/*.h drivers/*/*.h $(ROOT)/problems/*.h $(ROOT)/problems/*/*.h)
JUDGE := $(OUT)/judge.o $(OUT)/support.o
HARNESS := $(JUDGE) $(addprefix $(OUT)/,main.o arguments.o resident.o matrix.o)
FITS := $(addprefix $(OUT)/,instance.o arguments.o support.o fit.o nist.o nist_models.o pose_graph.o)
FIT_HARNESS := $(FITS) $(addprefix $(OUT)/,fit_main.o trial.o resident.o)
GAP_JUDGE := $(addprefix $(OUT)/,gap.o prox.o vector_prox.o singular_values.o support.o structured.o \
             low_rank.o multinomial.o portfolio.o sparse_group_lasso.o tv_deblur.o)
STRUCTURED := $(GAP_JUDGE) $(addprefix $(OUT)/,named.o arguments.o)
IMAGING := $(addprefix $(OUT)/,imaging.o named_image.o arguments.o support.o)
IMAGING_HARNESS := $(IMAGING) $(addprefix $(OUT)/,imaging_main.o referee.o resident.o)
PRIMAL_DUAL := $(addprefix $(OUT)/,imaging_condat_vu imaging_chambolle_pock)
PEER_PROGRAMS := $(addprefix $(OUT)/,owlqn lbfgsb fit_minpack fit_ceres factor_size \
                 structured_fista structured_optimum imaging_optimum) $(PRIMAL_DUAL)
PEERS := $(PEER_PROGRAMS) $(OUT)/libjudge.so $(OUT)/libgap.so
REGOPT := $(addprefix $(OUT)/,regopt regopt_path regopt_matrix regopt_hessian fit_regopt \
          structured_regopt imaging_regopt)
vpath %.c drivers drivers/fits drivers/imaging drivers/structured \
          $(ROOT)/problems $(ROOT)/problems/structured
vpath %.cpp drivers/fits

.PHONY: run testsets peers regopt link docs lint packages
run: peers $(if $(wildcard $(REGOPT_LIB)/libregopt.so),regopt)
	./bench run $(ARGS)

testsets: $(VENV)/installed link
	./bench run --suite testsets $(ARGS)

peers: $(PEERS) $(VENV)/installed
regopt: $(REGOPT) link

# The drivers and the test sets load the library from beside the drivers, so it is linked there:
# under its own name, and under its soname, for which Cargo makes no link.
link:
	@mkdir -p $(OUT)
	@library="$$(cd $(REGOPT_LIB) && pwd)/libregopt.so" && headers=$$(objdump -p "$$library") && \
	for name in libregopt.so $$(echo "$$headers" | sed -n 's/^ *SONAME *//p'); do \
	  ln -sf "$$library" $(OUT)/$$name; done

docs: $(VENV)/installed
	./bench docs

lint:
	$(MAKE) -C $(ROOT) lint-python

packages:
	@./install-peers

$(VENV)/installed: requirements.txt | packages
	python3 -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet -r $<
	touch $@

$(OUT)/%.o: %.c $(HEADERS)
	@mkdir -p $(OUT)
	$(CC) -std=c11 $(FLAGS) $(CFLAGS) -c $< -o $@

$(OUT)/%.o: %.cpp $(HEADERS)
	@mkdir -p $(OUT)
	$(CXX) -std=c++17 -DNDEBUG $(FLAGS) $(CXXFLAGS) -c $< -o $@

$(PEER_PROGRAMS:=.o): | packages
# Debian builds Ceres without AVX, which would change how Eigen aligns the memory that both share.
$(OUT)/fit_ceres.o: FLAGS := $(filter-out -march=native,$(FLAGS))
$(OUT)/matrix.o: $(ROOT)/problems/problems.c
# This lets the compiler reorder the marked sums, so that it can vectorize them. It adds no threads.
$(OUT)/fista.o $(OUT)/vector_prox.o: FLAGS += -fopenmp-simd
# Square roots and comparisons vectorize only if they need not set errno or a flag. No value changes.
$(OUT)/imaging.o $(OUT)/primal_dual.o: FLAGS += -fopenmp-simd -fno-math-errno -fno-trapping-math
$(OUT)/singular_values.o: | packages
$(OUT)/handle.o $(OUT)/options.o $(OUT)/set_h.o $(REGOPT:=.o): $(REGOPT_INCLUDE)/regopt.h

$(OUT)/owlqn: $(OUT)/owlqn.o $(HARNESS)
	$(CC) $^ -llbfgs -lm -o $@

$(OUT)/lbfgsb: $(OUT)/lbfgsb.o $(HARNESS)
	$(CC) $^ -llbfgsb -lm $(SERIAL_BLAS) -o $@

$(OUT)/fit_minpack: $(OUT)/fit_minpack.o $(FIT_HARNESS)
	$(CC) $^ -lcminpack -lm $(SERIAL_BLAS) -o $@

# Debian's Ceres brings the slower ATLAS along, so OpenBLAS comes first, to be the one that is called.
$(OUT)/fit_ceres: $(OUT)/fit_ceres.o $(FIT_HARNESS)
	$(CXX) $^ -L$(OPENBLAS) -Wl,--no-as-needed -lopenblas -lceres -lglog -fopenmp $(SERIAL_BLAS) -o $@

$(OUT)/factor_size: $(OUT)/factor_size.o $(FITS)
	$(CC) $^ -lcholmod -lm -o $@

$(OUT)/libjudge.so: $(OUT)/matrix.o $(JUDGE)
	$(CC) -shared $^ -lm -o $@

$(OUT)/structured_fista: $(OUT)/structured_main.o
$(OUT)/structured_fista $(OUT)/structured_optimum: %: %.o $(OUT)/fista.o $(STRUCTURED)
	$(CC) $^ $(LAPACK) -lm -o $@

$(OUT)/libgap.so: $(GAP_JUDGE)
	$(CC) -shared $^ $(LAPACK) -lm -o $@

$(PRIMAL_DUAL): $(IMAGING_HARNESS)
$(PRIMAL_DUAL) $(OUT)/imaging_optimum: %: %.o $(OUT)/primal_dual.o $(IMAGING)
	$(CC) $^ -lm -o $@

$(OUT)/imaging_regopt: $(IMAGING_HARNESS)
$(OUT)/structured_regopt: $(OUT)/structured_main.o $(OUT)/set_h.o $(STRUCTURED)
$(OUT)/structured_regopt: LDLIBS := $(LAPACK)
$(OUT)/regopt $(OUT)/regopt_path: $(OUT)/handle.o $(HARNESS)
$(OUT)/regopt_matrix $(OUT)/regopt_hessian: $(HARNESS)
$(OUT)/fit_regopt: $(FIT_HARNESS)
$(REGOPT): %: %.o $(OUT)/options.o $(REGOPT_LIB)/libregopt.so
	$(CC) $(filter %.o,$^) -L$(REGOPT_LIB) -lregopt $(LDLIBS) -lm -Wl,-rpath,'$$ORIGIN' -o $@
