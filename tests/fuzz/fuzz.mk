# The fuzzer of call sequences: `make fuzz SECONDS=600`, and SEED=... to repeat a run.
FUZZ := $(BUILD)/fuzz/fuzz
SECONDS ?= 60
SEED ?= $(shell date +%s)000000
TESTS += test-fuzz
NEEDS.test-fuzz := cxx
.PHONY: fuzz

$(BUILD)/fuzz/%.o: tests/fuzz/%.cpp $(wildcard tests/fuzz/*.hpp) include/regopt.h | needs-cxx
	@mkdir -p $(@D)
	$(CXX) -std=c++17 $(WARNINGS) $(CXXFLAGS) -Iinclude -c $< -o $@

$(FUZZ): $(patsubst tests/%.cpp,$(BUILD)/%.o,$(wildcard tests/fuzz/*.cpp)) | library
	$(CXX) $^ $(LINK_REGOPT) -o $@

test-fuzz: $(FUZZ)
	$(FUZZ) count 20000

fuzz: $(FUZZ)
	$(FUZZ) seconds $(SECONDS) $(SEED)
