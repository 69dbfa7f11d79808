# Runs each serial example, and checks it against an answer that does not come from the library.
EXAMPLE_TESTS := test-examples test-dataset test-deblur test-deblur-valgrind test-path test-worst-case
TESTS += $(EXAMPLE_TESTS)
NEEDS.test-deblur-valgrind := linux valgrind
VALGRIND := valgrind --quiet --error-exitcode=1 --leak-check=full --suppressions=tests/c/valgrind.supp

test-examples: $(addprefix $(EXAMPLES)/,logistic custom_prox blocks least_squares discovery constraints deblur worst_case)
	tests/examples/answers.sh $(EXAMPLES)

test-dataset: $(EXAMPLES)/logistic
	tests/examples/dataset.sh $<

test-deblur: $(EXAMPLES)/deblur $(EXAMPLES)/test_pgm
	tests/examples/deblur.sh $<
	$(EXAMPLES)/test_pgm $(EXAMPLES)/test_pgm.pgm

test-deblur-valgrind: $(EXAMPLES)/deblur $(EXAMPLES)/test_pgm
	$(VALGRIND) $< --side 4 --blurred $<-blurred.pgm --output $<-restored.pgm > $<.txt
	$(VALGRIND) $(EXAMPLES)/test_pgm $(EXAMPLES)/test_pgm.pgm

test-path: $(EXAMPLES)/path $(EXAMPLES)/test_path
	$< > $<.txt
	$(EXAMPLES)/test_path < $<.txt

test-worst-case: $(EXAMPLES)/test_worst_case
	$<

$(EXAMPLES)/test_path: c_examples/dataset.c
$(EXAMPLES)/test_pgm: c_examples/pgm.c
$(EXAMPLES)/test_worst_case: c_examples/slow_function.c

$(EXAMPLES)/test_%: tests/examples/%.c $(EXAMPLE_HEADERS) | library
	@mkdir -p $(@D)
	$(CC) $(EXAMPLE_FLAGS) $(filter %.c,$^) $(LINK_REGOPT) -o $@
