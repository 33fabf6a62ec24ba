"""What the search for a design value adds: each call needs a value of the parameter."""
