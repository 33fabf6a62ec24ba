"""otmrm beside OpenTURNS' own reliability methods."""
