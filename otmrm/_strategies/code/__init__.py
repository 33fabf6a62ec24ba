"""The guided search for a slow code inside cheap formulas."""
