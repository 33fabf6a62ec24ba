"""The searches that serve a claim of convexity."""
