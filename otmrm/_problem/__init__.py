"""From OpenTURNS events and distributions to oriented values on the unit cube."""
