"""Evaluations read from text tables and from journals."""
