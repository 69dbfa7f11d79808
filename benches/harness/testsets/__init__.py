"""Reads the public test sets, and runs regopt and its peers on them."""
