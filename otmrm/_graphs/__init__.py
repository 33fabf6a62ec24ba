"""The pictures, as OpenTURNS graphs."""
