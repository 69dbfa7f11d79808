# The C and C++ programs in the manual.
TESTS += test-docs
.PHONY: test-docs

test-docs: library
	COMPILE_c="$(CC) -std=c99" COMPILE_cpp="$(CXX) -std=c++17" FLAGS="$(WARNINGS) -Iinclude" LIBS="$(LINK_REGOPT)" \
	  tests/docs/run-blocks.sh $(BUILD)/docs README.md $(wildcard docs/*.md)
