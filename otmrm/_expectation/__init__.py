"""The expectation of the output: its algorithm and its result."""
