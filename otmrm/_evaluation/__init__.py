"""Calling the model, keeping every call, and checking what comes back."""
