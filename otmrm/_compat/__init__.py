"""What older releases stored."""
