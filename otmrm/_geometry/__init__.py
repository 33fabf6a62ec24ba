"""The undecided part of the unit cube: cut it, measure it, draw from it."""
