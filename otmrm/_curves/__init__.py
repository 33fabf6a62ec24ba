"""Fragility and exceedance curves."""
