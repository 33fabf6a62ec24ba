"""What the algorithms share, and what their results share."""
