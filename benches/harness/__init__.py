"""Runs regopt and its peers, and reports how they compare."""
