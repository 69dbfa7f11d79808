# The promise of compatibility: interface.txt only ever grows.
INTERFACE := tests/abi/interface.txt
INTERFACE_TOOL := tests/abi/interface.sh $(BUILD)/abi/names $(RELEASE)/libregopt.so
TESTS += test-interface test-header-cpp
NEEDS.test-interface := linux
NEEDS.test-header-cpp := cxx
.PHONY: record-interface

$(BUILD)/abi/names: tests/abi/names.c include/regopt.h | library
	@mkdir -p $(@D)
	$(CC) -std=c99 $(WARNINGS) $(CFLAGS) -Iinclude $< $(LINK_REGOPT) -o $@

test-interface: $(BUILD)/abi/names
	$(INTERFACE_TOOL) check include $(INTERFACE)
	tests/abi/can-fail.sh $(INTERFACE_TOOL)

record-interface: $(BUILD)/abi/names
	$(INTERFACE_TOOL) record include $(INTERFACE)

# `cargo test` checks the header as C99, and needs no C++ compiler.
test-header-cpp:
	$(CXX) -std=c++11 $(WARNINGS) -fsyntax-only -x c++ include/regopt.h
	$(CXX) -std=c++20 $(WARNINGS) -fsyntax-only -x c++ include/regopt.h
