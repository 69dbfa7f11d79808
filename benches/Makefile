# Builds and runs the benchmark. README.md lists the goals.
# Paths are relative, because make splits an absolute one at a space.
ROOT := ..
OUT := $(ROOT)/build/bench
VENV := $(ROOT)/build/venv
REGOPT_INCLUDE ?= $(ROOT)/include
REGOPT_LIB ?= $(ROOT)/target/release
OPENBLAS ?= /usr/lib/$(shell $(CC) -print-multiarch)/openblas-serial

FLAGS := -std=c11 -O3 -march=native -ffp-contract=off -fPIC -Wall -Wextra -Werror \
         -I$(ROOT)/problems -I$(REGOPT_INCLUDE) $(CFLAGS)
HEADERS := $(wildcard drivers/*.h) $(ROOT)/problems/problems.h
JUDGE := $(OUT)/judge.o $(OUT)/support.o
HARNESS := $(JUDGE) $(addprefix $(OUT)/,main.o arguments.o resident.o problems.o)
PEERS := $(addprefix $(OUT)/,owlqn lbfgsb libjudge.so)
REGOPT := $(addprefix $(OUT)/,regopt regopt_path)
vpath %.c drivers $(ROOT)/problems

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
	$(CC) $(FLAGS) -c $< -o $@

$(OUT)/owlqn.o $(OUT)/lbfgsb.o: | packages
$(OUT)/matrix.o: $(ROOT)/problems/problems.c
$(OUT)/handle.o $(REGOPT:=.o): $(REGOPT_INCLUDE)/regopt.h

$(OUT)/owlqn: $(OUT)/owlqn.o $(HARNESS)
	$(CC) $^ -llbfgs -lm -o $@

# An old-style rpath also covers liblbfgsb's own dependencies, whatever the system's BLAS is.
$(OUT)/lbfgsb: $(OUT)/lbfgsb.o $(HARNESS)
	$(CC) $^ -llbfgsb -lm -Wl,--disable-new-dtags,-rpath,$(OPENBLAS) -o $@

$(OUT)/libjudge.so: $(OUT)/matrix.o $(JUDGE)
	$(CC) -shared $^ -lm -o $@

$(REGOPT): %: %.o $(OUT)/handle.o $(HARNESS) $(REGOPT_LIB)/libregopt.so
	$(CC) $(filter %.o,$^) -L$(REGOPT_LIB) -lregopt -lm -Wl,-rpath,'$$ORIGIN' -o $@
