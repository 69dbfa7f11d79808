# The C++ layer, under the sanitizers, and its example.
CPP_FLAGS = -std=c++17 $(WARNINGS) -Iinclude $(patsubst -I%,-isystem %,$(shell pkg-config --cflags eigen3))
CPP_HEADERS := include/regopt.h include/regopt.hpp
CPP_TESTS := $(addprefix $(BUILD)/cpp/,layer maps blocks composites)
TESTS += test-cpp
NEEDS.test-cpp := cxx eigen sanitizers
.PHONY: run-eigen

$(CPP_TESTS): $(BUILD)/cpp/%: tests/cpp/%.cpp tests/cpp/checks.hpp $(CPP_HEADERS) | needs-cxx needs-eigen needs-sanitizers library
	@mkdir -p $(@D)
	$(CXX) $(CPP_FLAGS) -fsanitize=address,undefined -fno-sanitize-recover=all -pthread $< $(LINK_REGOPT) -o $@

$(BUILD)/cpp/eigen: c_examples/eigen.cpp $(CPP_HEADERS) | needs-cxx needs-eigen library
	@mkdir -p $(@D)
	$(CXX) $(CPP_FLAGS) $(CXXFLAGS) $< $(LINK_REGOPT) -o $@

run-eigen: $(BUILD)/cpp/eigen
	@$<

test-cpp: $(CPP_TESTS) $(BUILD)/cpp/eigen
	$(BUILD)/cpp/layer
	$(BUILD)/cpp/maps
	$(BUILD)/cpp/blocks
	$(BUILD)/cpp/composites
	$(BUILD)/cpp/eigen | diff tests/cpp/eigen.expected -
