"""Where to call the model next."""
