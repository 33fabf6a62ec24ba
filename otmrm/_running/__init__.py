"""Making calls: executors, calls in flight, and timeouts."""
