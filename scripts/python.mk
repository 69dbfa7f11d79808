# The Python of the benchmark's report and of the figures. Its linters live in a virtual
# environment of their own, since the benchmark's holds the peers.
VENV := $(BUILD)/python
LINTS += lint-python
GENERATED += figures
.PHONY: lint-figures deblur-figures

$(VENV)/installed: scripts/requirements.txt | needs-python
	python3 -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet --disable-pip-version-check -r $<
	touch $@

lint-python: $(VENV)/installed
	$(VENV)/bin/python -m ruff check
	$(VENV)/bin/python -m ruff format --check
	$(VENV)/bin/python -m mypy

lint-figures: lint-python

deblur-figures: $(EXAMPLES)/deblur $(VENV)/installed
	$< --blurred $<-before.pgm --output $<-after.pgm
	$(VENV)/bin/python scripts/pgm_to_png.py $<-before.pgm docs/figures/deblur-before.png
	$(VENV)/bin/python scripts/pgm_to_png.py $<-after.pgm docs/figures/deblur-after.png

figures: $(EXAMPLES)/worst_case_data $(VENV)/installed deblur-figures
	$< > $<.txt
	$(VENV)/bin/python scripts/plot_worst_case.py $<.txt docs/figures
