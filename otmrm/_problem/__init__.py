"""A user's question as oriented values on the unit cube."""
