"""Finding evaluations that contradict the directions, and their cause."""
