# The C and C++ programs in the manual.
TESTS += test-docs test-docs-cpp test-tutorial
NEEDS.test-docs-cpp := cxx
RUN_BLOCKS = tests/docs/run-blocks.sh $(BUILD)/$@

test-docs: library
	$(RUN_BLOCKS) c $(CC) -std=c99 $(WARNINGS) -Iinclude -- $(LINK_REGOPT)

test-docs-cpp: library
	$(RUN_BLOCKS) cpp $(CXX) -std=c++17 $(WARNINGS) -Iinclude -- $(LINK_REGOPT)

test-tutorial: $(EXAMPLES)/tutorial
	$< > $<.txt
	awk -f tests/docs/quotations.awk c_examples/tutorial.c $<.txt docs/tutorial.md
