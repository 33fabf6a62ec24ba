"""Finding evaluations that contradict the directions or a claim of convexity, and their cause."""
