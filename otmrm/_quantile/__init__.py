"""A quantile of the output: its algorithm and its result."""
