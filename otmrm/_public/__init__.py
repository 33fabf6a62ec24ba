"""The algorithms, results and graphs that users see."""
