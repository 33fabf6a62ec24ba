"""Making calls: workers, executors, calls in flight, timeouts and stops."""
