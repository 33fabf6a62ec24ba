"""Finding the directions of a model."""
