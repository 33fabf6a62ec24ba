"""A second implementation, which checks what a run states against the run's own records.

It imports nothing else from otmrm, so that a mistake there is not repeated here. It follows
doc/theory.rst and doc/journal.rst, and never calls the slow code. Begin with `check.py`.
"""
