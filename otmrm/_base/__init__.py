"""Errors, warnings, checks of arguments, and what OpenTURNS' own ways call for."""
