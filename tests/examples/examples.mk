# Runs each serial example, and checks it against an answer that does not come from the library.
EXAMPLE_TESTS := test-examples test-dataset test-path test-worst-case
TESTS += $(EXAMPLE_TESTS)

test-examples: $(addprefix $(EXAMPLES)/,logistic custom_prox blocks least_squares discovery constraints worst_case)
	tests/examples/answers.sh $(EXAMPLES)

test-dataset: $(EXAMPLES)/logistic
	tests/examples/dataset.sh $<

test-path: $(EXAMPLES)/path $(EXAMPLES)/test_path
	$< > $<.txt
	$(EXAMPLES)/test_path < $<.txt

test-worst-case: $(EXAMPLES)/test_worst_case
	$<

$(EXAMPLES)/test_path: c_examples/dataset.c
$(EXAMPLES)/test_worst_case: c_examples/slow_function.c

$(EXAMPLES)/test_%: tests/examples/%.c $(EXAMPLE_HEADERS) | library
	@mkdir -p $(@D)
	$(CC) $(EXAMPLE_FLAGS) $(filter %.c,$^) $(LINK_REGOPT) -o $@
