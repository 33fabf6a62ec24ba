"""The probability of an event: its algorithm, its result and its bootstrap."""
