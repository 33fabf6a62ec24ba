"""A design value: its algorithm and its result."""
