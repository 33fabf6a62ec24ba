"""Certain bounds and estimates for monotone models, for OpenTURNS."""

__version__ = "0.1.0"
