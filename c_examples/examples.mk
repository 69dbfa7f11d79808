# The serial examples. `make run DATA=file.csv` fits another file, and `make run-NAME` runs NAME.c.
EXAMPLES := $(BUILD)/examples
SHORT_EXAMPLES := custom_prox blocks least_squares discovery constraints path tutorial
EXAMPLE_FLAGS = -std=c99 $(WARNINGS) $(CFLAGS) -Iinclude -Ic_examples
EXAMPLE_HEADERS := $(wildcard include/*.h c_examples/*.h)

.PHONY: run run-deblur worst-case $(SHORT_EXAMPLES:%=run-%)

run: $(EXAMPLES)/logistic
	@$< $${DATA:+"$$DATA"}

$(SHORT_EXAMPLES:%=run-%): run-%: $(EXAMPLES)/%
	@$<

# IMAGE=photo.pgm restores that file. BLUR, LAMBDA, OUTPUT and SIDE are the options of deblur.c.
run-deblur: $(EXAMPLES)/deblur
	@$< $${IMAGE:+"$$IMAGE"} $${BLUR:+--blur "$$BLUR"} $${LAMBDA:+--lambda "$$LAMBDA"} \
	  $${SIDE:+--side "$$SIDE"} --blurred $(BUILD)/test-card.pgm --output "$${OUTPUT:-$(BUILD)/restored.pgm}"

worst-case: $(EXAMPLES)/worst_case
	@$<

$(EXAMPLES)/logistic $(EXAMPLES)/path $(EXAMPLES)/tutorial: c_examples/dataset.c
$(EXAMPLES)/deblur: c_examples/pgm.c c_examples/test_card.c
$(EXAMPLES)/worst_case $(EXAMPLES)/worst_case_data: c_examples/slow_function.c

$(EXAMPLES)/%: c_examples/%.c $(EXAMPLE_HEADERS) | library
	@mkdir -p $(@D)
	$(CC) $(EXAMPLE_FLAGS) $(filter %.c,$^) $(LINK_REGOPT) -o $@
