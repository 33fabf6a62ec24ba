"""Keeping every call: the records of a run, their journal, and their retraction."""
