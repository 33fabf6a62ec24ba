"""The proof for a slow code inside cheap formulas: see "A code inside formulas" in theory.rst."""
