# The serial examples. `make run DATA=file.csv` fits another file, and `make run-NAME` runs NAME.c.
EXAMPLES := $(BUILD)/examples
SHORT_EXAMPLES := custom_prox least_squares constraints path
EXAMPLE_FLAGS = -std=c99 $(WARNINGS) $(CFLAGS) -Iinclude -Ic_examples
EXAMPLE_HEADERS := $(wildcard include/*.h c_examples/*.h)
FIGURE_VENV ?= $(BUILD)/venv
FIGURE_SCRIPT := scripts/plot_worst_case.py
GENERATED += figures
LINTS += lint-figures

.PHONY: run worst-case figures lint-figures $(SHORT_EXAMPLES:%=run-%)

run: $(EXAMPLES)/logistic
	@$< $(if $(DATA),"$(DATA)")

$(SHORT_EXAMPLES:%=run-%): run-%: $(EXAMPLES)/%
	@$<

worst-case: $(EXAMPLES)/worst_case
	@$<

figures: $(EXAMPLES)/worst_case_data $(FIGURE_VENV)/installed
	$< > $<.txt
	$(FIGURE_VENV)/bin/python $(FIGURE_SCRIPT) $<.txt docs/figures

lint-figures: $(FIGURE_VENV)/installed
	$(FIGURE_VENV)/bin/ruff check $(FIGURE_SCRIPT)
	$(FIGURE_VENV)/bin/ruff format --check $(FIGURE_SCRIPT)
	$(FIGURE_VENV)/bin/mypy $(FIGURE_SCRIPT)

$(BUILD)/venv/installed: benches/requirements.txt
	$(MAKE) -C benches $@

$(EXAMPLES)/logistic $(EXAMPLES)/path: c_examples/dataset.c
$(EXAMPLES)/worst_case $(EXAMPLES)/worst_case_data: c_examples/slow_function.c

$(EXAMPLES)/%: c_examples/%.c $(EXAMPLE_HEADERS) | library
	@mkdir -p $(@D)
	$(CC) $(EXAMPLE_FLAGS) $(filter %.c,$^) $(LINK_REGOPT) -o $@
